/// <reference lib="dom" />
/// <reference lib="dom.iterable" />
import { isDark, redrawCharts, watchCharts } from "./charts.ts";
import { filterTargets, sortBy } from "./tables.ts";

const budget = document.querySelector<HTMLSelectElement>("#budget");
const filter = document.querySelector<HTMLInputElement>("#filter");
const theme = document.querySelector<HTMLButtonElement>("#theme");

function showPanel(index: string): void {
  for (const panel of document.querySelectorAll<HTMLElement>("[data-panel]")) {
    panel.hidden = panel.dataset.panel !== index;
  }
  if (budget) budget.value = index;
}

function showMetric(button: HTMLButtonElement): void {
  const variants = button.closest(".variants");
  if (!variants) return;
  for (const other of variants.querySelectorAll(".switch button")) other.ariaPressed = String(other === button);
  for (const chart of variants.querySelectorAll("figure")) chart.hidden = chart.dataset.metric !== button.value;
}

/** A link to a target has to work when the target is folded, or under another budget. */
function reveal(hash: string): void {
  const target = document.getElementById(hash.slice(1));
  if (!(target instanceof HTMLDetailsElement)) return;
  showPanel(target.closest<HTMLElement>("[data-panel]")?.dataset.panel ?? "0");
  target.open = true;
  target.scrollIntoView();
}

function themeChanged(): void {
  if (theme) theme.textContent = isDark() ? "Light" : "Dark";
  redrawCharts();
}

document.addEventListener("click", ({ target }) => {
  if (!(target instanceof Element)) return;
  const heading = target.closest("th");
  const metric = target.closest<HTMLButtonElement>(".switch button");
  if (heading) sortBy(heading);
  if (metric) showMetric(metric);
  reveal(target.closest("a")?.hash ?? "");
});
budget?.addEventListener("change", () => showPanel(budget.value));
filter?.addEventListener("input", () => {
  filterTargets();
  redrawCharts();
});
theme?.addEventListener("click", () => {
  document.documentElement.dataset.theme = isDark() ? "light" : "dark";
  themeChanged();
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", themeChanged);
addEventListener("hashchange", () => reveal(location.hash));

watchCharts();
themeChanged();
reveal(location.hash);

import type * as Vega from "vega";
import type * as VegaLite from "vega-lite";
import { type Plot, specOf } from "../../charts/specs/plot.ts";
import { type Look, PRINT } from "../../charts/specs/theme.ts";
import { filterWords, isWanted } from "./tables.ts";

// The page loads both before this code.
declare const vega: typeof Vega;
declare const vegaLite: typeof VegaLite;

const inSight = new Set<HTMLElement>();
/** Each chart's view, and the width, theme and filter that it was drawn for. */
const drawn = new Map<HTMLElement, { view?: Vega.View; state: string }>();
let drawing = false;

export function isDark(): boolean {
  const chosen = document.documentElement.dataset.theme;
  return chosen ? chosen === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
}

/** A chart is drawn only when it nears the screen, since a large run has a thousand of them. */
export function watchCharts(): void {
  const observer = new IntersectionObserver(
    (changes) => {
      for (const { target, isIntersecting } of changes) {
        if (isIntersecting) inSight.add(target as HTMLElement);
        else inSight.delete(target as HTMLElement);
      }
      redrawCharts();
    },
    { rootMargin: "600px 0px" },
  );
  for (const chart of document.querySelectorAll("figure")) observer.observe(chart);
  addEventListener("resize", redrawCharts);
}

/** One at a time, with a pause between, so that the page keeps answering. */
export async function redrawCharts(): Promise<void> {
  if (drawing) return;
  drawing = true;
  for (;;) {
    await new Promise((resume) => setTimeout(resume));
    const stale = [...inSight].find((chart) => chart.clientWidth > 0 && drawn.get(chart)?.state !== stateOf(chart));
    if (!stale) break;
    await draw(stale);
  }
  drawing = false;
}

function stateOf(chart: HTMLElement): string {
  return JSON.stringify([chart.clientWidth, isDark(), chart.closest("[data-target]") ? [] : filterWords()]);
}

async function draw(chart: HTMLElement): Promise<void> {
  const surface = chart.querySelector<HTMLElement>(".chart");
  const before = drawn.get(chart);
  const state = stateOf(chart);
  before?.view?.finalize();
  drawn.set(chart, { state });
  if (!surface) return;
  if (!before) offerFiles(chart);
  try {
    const plot = plotOf(chart);
    if (plot) {
      const view = viewOf(plot, { width: chart.clientWidth, dark: isDark() }).tooltip(showTooltip).initialize(surface);
      drawn.set(chart, { view, state });
      await view.runAsync();
    } else {
      surface.textContent = "No target here matches the filter.";
    }
  } catch (error) {
    surface.textContent = `This chart could not be drawn: ${error}`;
    console.error(error);
  }
  surface.classList.add("drawn");
}

/** The chart's plot, less the targets that the filter hides; nothing when it hides them all. */
function plotOf(chart: HTMLElement): Plot | undefined {
  const plot: Plot = JSON.parse(chart.querySelector("script")?.textContent ?? "");
  const words = filterWords();
  if (plot.kind === "history") {
    const targets = plot.targets.filter(({ name }) => isWanted(name, words));
    return targets.length > 0 ? { ...plot, targets } : undefined;
  }
  if (plot.kind !== "overview") return plot;
  const targets = plot.targets.filter((name) => isWanted(name, words));
  const dots = plot.dots.map((dot) => ({ ...dot, target: targets.indexOf(plot.targets[dot.target]) }));
  return targets.length > 0 ? { ...plot, targets, dots: dots.filter((dot) => dot.target >= 0) } : undefined;
}

function viewOf(plot: Plot, look: Look): Vega.View {
  return new vega.View(vega.parse(vegaLite.compile(specOf(plot, look)).spec), { renderer: "svg" });
}

function showTooltip(_handler: unknown, event: MouseEvent, _item: unknown, value: unknown): void {
  const tooltip = document.querySelector<HTMLElement>("#tooltip");
  if (!tooltip) return;
  tooltip.hidden = value === undefined || value === null || value === "";
  if (tooltip.hidden) return;
  const fields = typeof value === "object" ? Object.entries(value ?? {}) : undefined;
  tooltip.textContent = fields ? fields.map((field) => field.join(": ")).join(" · ") : String(value);
  tooltip.style.left = "0";
  tooltip.style.left = `${Math.max(4, Math.min(event.clientX + 12, innerWidth - tooltip.offsetWidth - 20))}px`;
  tooltip.style.top = `${event.clientY - tooltip.offsetHeight - 8}px`;
}

const FILES: [label: string, ending: string, make: (plot: Plot) => Promise<BlobPart>][] = [
  ["SVG", "svg", (plot) => viewOf(plot, PRINT).toSVG()],
  ["PNG", "png", async (plot) => pngOf(await viewOf(plot, PRINT).toCanvas(2))],
  ["Vega-Lite", "vl.json", async (plot) => JSON.stringify(specOf(plot, PRINT))],
];

function pngOf(canvas: HTMLCanvasElement): Promise<BlobPart> {
  return new Promise((resolve) => canvas.toBlob((blob) => resolve(blob ?? "")));
}

/** Files are drawn afresh, light and at a fixed width, whatever the screen. */
function offerFiles(chart: HTMLElement): void {
  const buttons = FILES.map(([label, ending, make]) => {
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: label });
    button.addEventListener("click", async () => {
      const plot = plotOf(chart);
      if (!plot) return;
      const href = URL.createObjectURL(new Blob([await make(plot)]));
      Object.assign(document.createElement("a"), { href, download: `${chart.dataset.name}.${ending}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    });
    return button;
  });
  const save = Object.assign(document.createElement("span"), { className: "save" });
  save.append("Save as", ...buttons);
  chart.querySelector("figcaption")?.append(" ", save);
}

import type { ChartData } from "../charts/data/chart-data.ts";
import { distinct } from "../results/collections.ts";
import { METRIC_FACTS } from "../results/metrics.ts";
import { attribute, type Content, html, jsonScript, type Markup } from "./markup.ts";

/** Figures that differ only in their metric share one place, with a switch. */
export function chartsHtml(figures: ChartData[]): Content {
  const metrics = distinct(figures.map((figure) => figure.metric));
  const buttons = metrics.map((metric, i) => {
    const { label } = METRIC_FACTS[metric];
    return html`<button type="button" value="${metric}" aria-pressed="${String(i === 0)}">${label}</button>`;
  });
  const variants = figures.flatMap((figure) => (figure.metric ? chartHtml(figure, figure.metric !== metrics[0]) : []));
  const control = metrics.length > 1 && html`<div class="switch" role="group" aria-label="Metric">${buttons}</div>`;
  return [
    metrics.length > 0 && html`<div class="variants">${control}${variants}</div>`,
    figures.map((figure) => !figure.metric && chartHtml(figure, false)),
  ];
}

function chartHtml({ name, title, caption, metric, plot }: ChartData, hidden: boolean): Markup {
  const attributes = [attribute("data-metric", metric), attribute("hidden", hidden && "")];
  return html`<figure data-name="${name}"${attributes}><h4>${title}</h4><div class="chart"></div>
<figcaption>${caption}</figcaption>${jsonScript(plot)}</figure>\n`;
}

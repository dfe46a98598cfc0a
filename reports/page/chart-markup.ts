import type { ChartData } from "../charts/data/chart-data.ts";
import { distinct } from "../results/collections.ts";
import { METRIC_FACTS } from "../results/metrics.ts";
import { attribute, type Content, html, jsonScript, type Markup } from "./markup.ts";

/** Charts that differ only in their metric share one place, with a switch. */
export function chartsHtml(charts: ChartData[]): Content {
  const metrics = distinct(charts.map((chart) => chart.metric));
  const buttons = metrics.map((metric, i) => {
    const { label } = METRIC_FACTS[metric];
    return html`<button type="button" value="${metric}" aria-pressed="${String(i === 0)}">${label}</button>`;
  });
  const variants = charts.flatMap((chart) => (chart.metric ? chartHtml(chart, chart.metric !== metrics[0]) : []));
  const control = metrics.length > 1 && html`<div class="switch" role="group" aria-label="Metric">${buttons}</div>`;
  return [
    metrics.length > 0 && html`<div class="variants">${control}${variants}</div>`,
    charts.map((chart) => !chart.metric && chartHtml(chart, false)),
  ];
}

function chartHtml({ name, title, caption, metric, plot }: ChartData, hidden: boolean): Markup {
  const attributes = [attribute("data-metric", metric), attribute("hidden", hidden && "")];
  return html`<figure data-name="${name}"${attributes}><h4>${title}</h4><div class="chart"></div>
<figcaption>${caption}</figcaption>${jsonScript(plot)}</figure>\n`;
}

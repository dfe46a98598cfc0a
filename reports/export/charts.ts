import { join } from "node:path";
import { didYouMean, InputError } from "../../platform/messages/input-error.ts";
import type { ChartData } from "../charts/data/chart-data.ts";
import type { Metric } from "../results/metrics.ts";
import type { Run } from "../results/runs.ts";
import { matches } from "../results/selection.ts";
import { chartsOf, contentsOf } from "../sections/contents.ts";
import { listed } from "../text/labels.ts";
import { chartSpec, renderPng, renderSvg } from "./chart-files.ts";
import { writeOutput } from "./output.ts";

export type ChartFormat = "svg" | "png" | "vega-lite";

export interface ChartChoice {
  /** A chart's name, or any part of it between hyphens. */
  name?: string;
  metrics: Metric[];
}

/** One chart: the overview, unless another is named. Of its versions, the first metric's is taken. */
export async function exportChart(runs: Run[], format: ChartFormat, choice: ChartChoice): Promise<string | Uint8Array> {
  const found = findCharts(runs, { ...choice, name: choice.name ?? "overview" });
  const candidates = found.filter(({ metric }) => metric === undefined || metric === found[0].metric);
  if (candidates.length > 1) {
    const names = listed(
      candidates.map(({ name }) => name),
      6,
    );
    throw new InputError(
      `that could be ${names}; name one with --chart, or write them all with --format charts -o DIR`,
    );
  }
  const spec = chartSpec(candidates[0]);
  if (format === "vega-lite") return `${JSON.stringify(spec)}\n`;
  const svg = await renderSvg(spec);
  return format === "svg" ? svg : renderPng(svg);
}

/** Writes every chosen chart in all three formats, and returns how many there were. */
export async function exportCharts(runs: Run[], folder: string, choice: ChartChoice): Promise<number> {
  const charts = findCharts(runs, choice);
  for (const chart of charts) {
    const spec = chartSpec(chart);
    const svg = await renderSvg(spec);
    const stem = join(folder, chart.name);
    writeOutput(`${stem}.vl.json`, `${JSON.stringify(spec)}\n`);
    writeOutput(`${stem}.svg`, svg);
    writeOutput(`${stem}.png`, await renderPng(svg));
  }
  return charts.length;
}

function findCharts(runs: Run[], { name = "*", metrics }: ChartChoice): ChartData[] {
  const charts = chartsOf(contentsOf(runs, [], { anyLeaderboard: name !== "*" })).filter(
    ({ metric }) => !metric || metrics.length === 0 || metrics.includes(metric),
  );
  const exact = charts.filter((chart) => chart.name === name.toLowerCase());
  const found = exact.length > 0 ? exact : charts.filter((chart) => matches(`*-${name}-*`, `-${chart.name}-`));
  if (found.length > 0) return found;
  const names = charts.map((chart) => chart.name);
  if (names.length === 0) throw new InputError("these results have nothing to chart");
  throw new InputError(
    `these results have no chart "${name}"${didYouMean(name, names) || `; they have ${listed(names, 8)}`}`,
  );
}

import { didYouMean, InputError } from "../platform/messages/input-error.ts";
import { checkOutput, writeOutput } from "../reports/export/output.ts";
import { loadRuns } from "../reports/results/load.ts";
import { METRICS, type Metric } from "../reports/results/metrics.ts";
import { select } from "../reports/results/selection.ts";
import { counted, printable } from "../reports/text/labels.ts";

interface ExportFlags {
  format?: string;
  output?: string;
  target?: string[];
  method?: string[];
  budget?: string[];
  metric?: string[];
  section?: string;
  chart?: string;
}

const CHART_FORMATS = ["svg", "png", "vega-lite", "charts"] as const;
const FORMATS = ["jsonl", "csv", "markdown", "latex", "github-benchmark", ...CHART_FORMATS] as const;
type Format = (typeof FORMATS)[number];

const APPLIES_TO: [flag: keyof ExportFlags, formats: Format[]][] = [
  ["metric", ["markdown", "latex", "github-benchmark", ...CHART_FORMATS]],
  ["section", ["markdown", "latex"]],
  ["chart", [...CHART_FORMATS]],
];

export async function exportResults(paths: string[], flags: ExportFlags): Promise<void> {
  const { output } = flags;
  const format = oneOf(FORMATS, flags.format ?? "jsonl", "format");
  for (const [flag, formats] of APPLIES_TO) {
    if (flags[flag] !== undefined && !formats.includes(format)) {
      throw new InputError(`--${flag} does not apply to --format ${format}, only to ${formats.join(", ")}`);
    }
  }
  if (output === undefined && format === "charts") throw new InputError("--format charts needs a folder: add -o DIR");
  if (output === undefined && format === "png" && process.stdout.isTTY) {
    throw new InputError("a PNG cannot be shown in a terminal: add -o FILE");
  }
  const metrics: Metric[] = (flags.metric ?? []).map((name) => oneOf(METRICS, name, "metric"));
  const budget = flags.budget?.map(parseBudget);
  const loaded = loadRuns(paths, (message) => console.error(`warning: ${printable(message)}`));
  const runs = select(loaded, { ...flags, budget });
  if (output !== undefined && format !== "charts") checkOutput(output, paths);
  const emit = (content: string | Uint8Array) =>
    output === undefined ? process.stdout.write(content) : writeOutput(output, content);

  // Vega takes a while to load, and rows and tables do without it.
  if (format === "charts") {
    const { exportCharts } = await import("../reports/export/charts.ts");
    const count = await exportCharts(runs, output ?? ".", { name: flags.chart, metrics });
    console.error(`Wrote ${counted(count, "chart")} to ${output}, as SVG, PNG and Vega-Lite`);
  } else if (format === "svg" || format === "png" || format === "vega-lite") {
    const { exportChart } = await import("../reports/export/charts.ts");
    emit(await exportChart(runs, format, { name: flags.chart, metrics }));
  } else {
    if (runs.length > 1 && format !== "jsonl" && format !== "csv") {
      console.error(`${runs.length} runs: exporting the latest, ${printable(runs[runs.length - 1].label)}`);
    }
    const { exportText } = await import("../reports/export/text.ts");
    emit(exportText(runs, format, { metrics, section: flags.section }));
  }
}

/** Letter case and hyphens do not matter, so `Neg-LLH` names `negLlh`. */
function oneOf<Name extends string>(names: readonly Name[], given: string, kind: string): Name {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_]/g, "");
  const found = names.find((name) => plain(name) === plain(given));
  if (found) return found;
  throw new InputError(`unknown ${kind} "${given}"${didYouMean(given, names) || `; choose from ${names.join(", ")}`}`);
}

function parseBudget(text: string): number {
  const budget = Number(text.replace(/[,_](?=\d{3})/g, ""));
  if (!(budget > 0)) throw new InputError(`--budget must be a number of evaluations, not "${text}"`);
  return budget;
}

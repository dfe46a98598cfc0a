import { isInapplicable } from "../../../harness/compare/comparison.ts";
import { chunks, extent } from "../../results/collections.ts";
import { METRIC_FACTS, type Metric } from "../../results/metrics.ts";
import { type Contest, contestsWith, type Entry, type Panel } from "../../results/results.ts";
import { entryCell } from "../../tables/metric-table.ts";
import { cellText } from "../../tables/numbers.ts";
import { printable } from "../../text/labels.ts";
import type { OverviewPlot } from "../specs/overview.ts";
import { type ChartData, rounded, type Styles, seriesOf } from "./chart-data.ts";

const TARGETS_A_CHART = 64;
/** More methods than this cannot be told apart, so they go to another chart. */
export const METHODS_A_CHART = 16;

const AXIS_TITLES: Record<Metric, string> = {
  kl: "Forward KL divergence (nats, lower is better)",
  negLlh: "Neg-LLH above the target's lowest (nats)",
  fisher: "Fisher divergence (lower is better)",
  reverseKl: "Reverse KL divergence (nats, lower is better)",
  b2: "b2 (lower is better; under 0.01 is solved)",
  wasserstein: "Sliced Wasserstein distance (lower is better)",
};

export function overviewCharts(panel: Panel, metric: Metric, styles: Styles): ChartData[] {
  const { label, slug, resolution = 1e-4 } = METRIC_FACTS[metric];
  const entries = panel.contests.flatMap((contest) => contest.entries);
  const charted = panel.columns.filter((column) =>
    entries.some((entry) => entry.column === column && !isInapplicable(metric, entry.rows)),
  );
  const parts = chunks(contestsWith(panel, metric), TARGETS_A_CHART).flatMap((contests) =>
    chunks(charted, METHODS_A_CHART).map((columns) => ({ contests, columns })),
  );
  return parts.map(({ contests, columns }, part) => {
    const dots = contests.flatMap((contest, target) =>
      dotsOf(contest, metric, columns).map((dot) => ({ target, ...dot })),
    );
    const failures = dots.some((dot) => dot.failed)
      ? " A cross marks failed repeats; the mean of the rest is pale."
      : "";
    return {
      name: `overview-${slug}${part === 0 ? "" : `-part-${part + 1}`}`,
      title: `${label} at ${panel.title}${parts.length > 1 ? ` (${part + 1} of ${parts.length})` : ""}`,
      caption: `Means over repeats, with bars of one standard error.${failures}`,
      metric,
      plot: {
        kind: "overview",
        axisTitle: AXIS_TITLES[metric],
        resolution,
        decades: metric === "fisher" ? 12 : 7,
        series: columns.map((column) => seriesOf(column, styles)),
        targets: contests.map(({ target }) => printable(target)),
        dots,
      },
    };
  });
}

function dotsOf(
  { entries }: Contest,
  metric: Metric,
  columns: string[],
): Omit<OverviewPlot["dots"][number], "target">[] {
  // Neg-LLH has no zero and differs by hundreds between targets, so its gaps are what can share an axis.
  const origin =
    metric === "negLlh" ? extent(entries.map(({ outcomes }) => outcomes.negLlh.pooled?.value ?? NaN))[0] : 0;
  return entries.flatMap((entry) => {
    const series = columns.indexOf(entry.column);
    const { pooled } = entry.outcomes[metric];
    const failed = hasFailed(entry, metric);
    if (series < 0 || !(pooled || failed)) return [];
    const about = describe(entry, metric);
    if (!pooled) return [{ series, failed, about }];
    const { se } = (metric === "negLlh" && entry.outcomes.kl.pooled) || pooled;
    return [
      {
        series,
        failed,
        about,
        value: rounded(Math.min(pooled.value - origin, 1e300)),
        se: rounded(Math.min(se, 1e300), 3),
      },
    ];
  });
}

export function hasFailed(entry: Entry, metric: Metric): boolean {
  return [...entry.outcomes[metric].failures.keys()].some((status) => status !== "skipped");
}

/** "bam: 0.12 ± 0.01 (1/3 diverged)" */
export function describe(entry: Entry, metric: Metric): string {
  const cell = entryCell(entry, metric);
  return printable(`${entry.method}: ${cellText(cell)}${cell.note ? ` (${cell.note})` : ""}`);
}

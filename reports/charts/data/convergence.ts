import { metricsOf } from "../../../harness/records/derived.ts";
import type { CellRecord } from "../../../harness/records/record.ts";
import { mean } from "../../../numerics/statistics/descriptive.ts";
import { extent } from "../../results/collections.ts";
import { isKl, METRIC_FACTS, type Metric } from "../../results/metrics.ts";
import type { Contest, Entry } from "../../results/results.ts";
import { noiseFloor } from "../../tables/metric-table.ts";
import { listed } from "../../text/labels.ts";
import type { CurvePoint } from "../specs/convergence.ts";
import { type ChartData, rounded, type Styles, seriesOf } from "./chart-data.ts";
import { hasFailed } from "./overview.ts";

/** An entry with the records of its repeats that ended well. */
export interface Fits {
  entry: Entry;
  records: Extract<CellRecord, { status: "ok" }>[];
}

interface Checkpoint {
  evaluations: number;
  seconds: number;
  value: number;
  se: number;
}

export function convergenceChart(
  contest: Contest,
  fits: Fits[],
  metric: Metric,
  styles: Styles,
): ChartData | undefined {
  const curves = fits
    .map(({ entry, records }) => ({
      ...seriesOf(entry.column, styles),
      points: meanCurve(
        records.map((record) => checkpointsOf(record, metric)),
        metric === "negLlh" ? 7 : 3,
      ),
    }))
    .filter(({ points }) => points.length > 0);
  if (curves.length === 0) return undefined;
  const { label, slug } = METRIC_FACTS[metric];
  const failed = fits.filter(({ entry }) => hasFailed(entry, metric)).map(({ entry }) => entry.column);
  const freeSetUp = fits.some(({ entry }) => entry.rows.some((row) => row.uncharged));
  const floors = metric === "negLlh" ? [contest.floor?.value] : fits.map(({ entry }) => noiseFloor(entry, metric));
  const [leastFloor] = extent(floors.map((floor) => floor ?? Number.NaN));
  const floor = leastFloor < Infinity ? leastFloor : undefined;
  const [leastError] = extent(
    fits.flatMap(({ records }) => records.map((record) => metricsOf(record)[metric]?.se ?? NaN)),
  );
  // KL's estimate wanders about zero by its error. Fisher's is a mean of squares, and does not.
  const noise = isKl(metric) && leastError < Infinity ? Math.min(0.01, 10 ** Math.floor(Math.log10(leastError))) : 0;
  const caption = [
    "Lines are means over repeats. Bands run from the best repeat to the worst, widened by the error of scoring.",
    "Points before the last are scored on fewer draws.",
    ...(floor !== undefined && metric !== "negLlh" ? ["The floor is that of the method with the most draws."] : []),
    ...(freeSetUp ? ["Set-up outside the budget shows in seconds but not in evaluations."] : []),
    ...(failed.length > 0 ? [`The failed repeats of ${listed(failed)} are left out.`] : []),
  ];
  return {
    name: `convergence-${slug}`,
    title: `${label} as the fit goes on`,
    caption: caption.join(" "),
    metric,
    plot: { kind: "convergence", metric, curves, floor, noise },
  };
}

/** The trace, ending in the final figure, which is scored with more care than the trace's own last point. */
function checkpointsOf(record: CellRecord, metric: Metric): Checkpoint[] {
  const { trace, cost } = record;
  const final = metricsOf(record)[metric];
  if (!final || !cost || !Number.isFinite(final.value)) return [];
  const end = { evaluations: Math.max(1, cost.evaluations), seconds: cost.seconds, ...final };
  const earlier = trace.flatMap(({ evaluations, seconds, [metric]: figure }) =>
    figure && Number.isFinite(figure.value) && evaluations > 0 && evaluations < end.evaluations
      ? [{ evaluations, seconds, ...figure }]
      : [],
  );
  return [...earlier, end];
}

/**
 * Repeats reach their checkpoints at slightly different counts, so they are read off at one repeat's. The curve starts
 * once all have begun, and one that stopped early keeps its last value: every point is a mean over the same repeats.
 */
export function meanCurve(repeats: Checkpoint[][], digits = 7): CurvePoint[] {
  const traces = repeats.filter((trace) => trace.length > 0);
  if (traces.length === 0) return [];
  const [, start] = extent(traces.map((trace) => trace[0].evaluations));
  const longest = traces.reduce((a, b) => (b[b.length - 1].evaluations > a[a.length - 1].evaluations ? b : a));
  const counts = new Set([start, ...longest.map(({ evaluations }) => evaluations).filter((count) => count > start)]);
  return [...counts].map((count) => {
    const readings = traces.map((trace) => readAt(trace, count));
    const [low, high] = extent(readings.flatMap(({ value, se }) => [value, value - se, value + se]));
    const [seconds, value] = [mean(readings.map((one) => one.seconds)), mean(readings.map((one) => one.value))];
    return [count, rounded(seconds, 3), rounded(value, digits), rounded(low, digits), rounded(high, digits)];
  });
}

function readAt(trace: Checkpoint[], evaluations: number): Checkpoint {
  const next = trace.findIndex((point) => point.evaluations >= evaluations);
  if (next < 0) return trace[trace.length - 1];
  if (trace[next].evaluations === evaluations) return trace[next];
  const [before, after] = [trace[next - 1], trace[next]];
  const share = (evaluations - before.evaluations) / (after.evaluations - before.evaluations);
  const between = (field: keyof Checkpoint): number => before[field] + share * (after[field] - before[field]);
  return { evaluations, seconds: between("seconds"), value: between("value"), se: between("se") };
}

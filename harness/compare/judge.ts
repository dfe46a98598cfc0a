import { median } from "../../numerics/statistics/descriptive.ts";
import { failsMoreOften } from "../../numerics/statistics/significance.ts";
import type { Row } from "../records/row.ts";
import type { ComparedMetric, ComparisonLine, SideSummary } from "./comparison.ts";
import { repeatsOf, testDifference } from "./difference.ts";
import { type Match, whyNotComparable } from "./matching.ts";
import { type Scale, scaleOf, typical } from "./scales.ts";

/** Floors this close differ by rounding alone. */
const SAME_FLOOR = 1e-6;
const DRAWS_ERRORS = 4;

type Ruling = Pick<ComparisonLine, "verdict" | "reason">;

const NO_FIGURE: Ruling = { verdict: "not comparable", reason: "neither side has a figure to compare" };

/** One metric of one match, before the size of the whole table is taken into account. */
export interface MetricFinding extends Ruling {
  base?: SideSummary;
  new?: SideSummary;
  /** Present when the verdict turns on the figures. It stays "unchanged" until the test has been passed. */
  test?: { p: number; direction: "worse" | "better"; matters: boolean };
  /** The figures differ by a practical amount, and there are no repeats to show their noise. */
  untestable?: boolean;
}

interface Side {
  rows: Row[];
  /** The repeats with a finite figure. */
  usable: { row: Row; value: number }[];
  failed: Row[];
}

export interface Context {
  threshold: number;
  /** The highest repeat anywhere on the new side. The base's later ones were never asked for, so are not missed. */
  lastRepeat: number;
}

export function judge(match: Match, metric: ComparedMetric | "status", context: Context): MetricFinding {
  const [base, next] = [sideOf(match.base, metric), sideOf(match.next, metric)];
  const floor = [...match.base, ...match.next].find((row) => row.floor !== undefined)?.floor;
  const scale = scaleOf(metric === "status" ? "kl" : metric, floor);
  const summaries = { base: summarise(base, scale), new: summarise(next, scale) };
  const ruling = byOutcomes(base, next, metric, context);
  if (ruling || metric === "status") return { ...summaries, ...(ruling ?? NO_FIGURE) };
  return { ...summaries, ...byFigures(base, next, { metric, floor, threshold: context.threshold }) };
}

/**
 * The change that different reference draws could explain. NUTS can give other draws on another machine, which shows
 * in the floor. That moves all of a side's repeats together, so their scatter knows nothing of it.
 */
function drawsNoise(base: Side, next: Side, metric: ComparedMetric): number {
  if (metric === "elbo" || metric === "seconds") return 0;
  const [before, after] = [base, next].map(({ usable }) => usable[0]?.row.floor ?? Number.NaN);
  if (!(Math.abs(after - before) > SAME_FLOOR)) return 0;
  const errors = [base, next].map(({ usable }) => median(usable.map(({ row }) => row[`${metric}Se`] ?? 0)));
  return DRAWS_ERRORS * Math.hypot(...errors);
}

function sideOf(rows: Row[], metric: ComparedMetric | "status"): Side {
  const side: Side = { rows, usable: [], failed: [] };
  for (const row of rows) {
    const value = metric === "status" ? undefined : row[metric];
    if (row.status !== "ok" || (value !== undefined && !Number.isFinite(value))) side.failed.push(row);
    else if (value !== undefined) side.usable.push({ row, value });
  }
  return side;
}

const valuesOf = ({ usable }: Side): number[] => usable.map(({ value }) => value);

function summarise(side: Side, scale: Scale): SideSummary | undefined {
  if (side.rows.length === 0) return undefined;
  const times = side.rows.flatMap(({ status, seconds }) => (status === "ok" && seconds !== undefined ? [seconds] : []));
  return {
    repeats: side.rows.length,
    failed: side.failed.length,
    value: side.usable.length > 0 ? typical(valuesOf(side), scale) : undefined,
    seconds: times.length > 0 ? median(times) : undefined,
  };
}

/** The verdicts that need no figures. Failures come first, so that the repeats that survive cannot hide them. */
function byOutcomes(base: Side, next: Side, metric: string, { lastRepeat }: Context): Ruling | undefined {
  if (next.rows.length === 0) return { verdict: "missing", reason: "only the base has it" };
  if (base.rows.length === 0) return { verdict: "new", reason: next.failed.length > 0 ? failures(next) : undefined };
  // A figure that the base never measured has not become infinite.
  const unmeasured = base.usable.length === 0 && !allFailed(base) && base.failed.every(({ status }) => status !== "ok");
  const broken = unmeasured ? sideOf(next.rows, "status") : next;
  if (failsMore(base, broken)) return { verdict: "newly failing", reason: failures(broken) };
  const kept = new Set(next.rows.map((row) => row.repeat));
  const lost = base.rows.map((row) => row.repeat).filter((repeat) => repeat <= lastRepeat && !kept.has(repeat));
  if (lost.length > 0 && next.rows.length < base.rows.length) {
    return { verdict: "missing", reason: `only the base has repeat ${[...new Set(lost)].join(", ")}` };
  }
  const obstacle = whyNotComparable({ base: base.rows, next: next.rows });
  if (obstacle) return { verdict: "not comparable", reason: obstacle };
  if (metric !== "status" && unmeasured) return { verdict: "new", reason: "the base lacks this metric" };
  if (allFailed(next)) return { verdict: "unchanged", reason: `fails on both sides: ${failures(next)}` };
  if (allFailed(base)) return { verdict: "fixed", reason: `in the base, ${failures(base)}` };
  if (metric === "status") return NO_FIGURE;
  if (next.usable.length === 0) return { verdict: "missing", reason: "only the base has this metric" };
  if (base.usable.length === 0) return { verdict: "new", reason: "the base lacks this metric" };
  return undefined;
}

function byFigures(
  base: Side,
  next: Side,
  { metric, floor, threshold }: { metric: ComparedMetric; floor?: number; threshold: number },
): Omit<MetricFinding, "base" | "new"> {
  const scale = scaleOf(metric, floor);
  const noise = drawsNoise(base, next, metric);
  const [before, after] = [typical(valuesOf(base), scale), typical(valuesOf(next), scale)];
  const matters = scale.matters(before, after, threshold) && !(Math.abs(after - before) <= noise);
  const ruling: Ruling = failsMore(next, base)
    ? { verdict: "fixed", reason: `in the base, ${failures(base)}` }
    : {
        verdict: "unchanged",
        reason: next.failed.length > 0 ? `some fail on both sides: ${failures(next)}` : undefined,
      };
  if (base.usable.length + next.usable.length < 3) {
    if (!matters || ruling.verdict === "fixed") return ruling;
    return { verdict: "not comparable", reason: "too few repeats to tell: one a side", untestable: true };
  }
  const { worse, p } = testDifference(repeatsOf(base.rows, metric), repeatsOf(next.rows, metric), metric, floor);
  return { ...ruling, test: { p, direction: worse === "second" ? "worse" : "better", matters } };
}

const allFailed = ({ rows, failed }: Side): boolean => failed.length === rows.length;

/** A first failure always counts, and so does losing the last success. Between those, chance is allowed for. */
function failsMore(from: Side, to: Side): boolean {
  const skipped = ({ rows }: Side): boolean => rows.every(({ status }) => status === "skipped");
  if (allFailed(from)) return allFailed(to) && skipped(from) && !skipped(to);
  if (from.failed.length === 0 || allFailed(to)) return to.failed.length > 0;
  return failsMoreOften([from.failed.length, from.rows.length], [to.failed.length, to.rows.length]);
}

function failures({ rows, failed }: Side): string {
  const kinds = new Set(failed.map(({ status }) => (status === "ok" ? "not finite" : status)));
  const words = failed.find(({ error }) => error)?.error?.split("\n")[0];
  return `${failed.length} of ${rows.length} ${[...kinds].join(" or ")}${words ? ` (${words.slice(0, 120)})` : ""}`;
}

import { mean, median } from "../../numerics/statistics/descriptive.ts";
import { knownErrorP, pairedP, twoSampleP } from "../../numerics/statistics/significance.ts";
import type { Row } from "../records/row.ts";
import type { ComparedMetric } from "./comparison.ts";
import { type Scale, scaleOf } from "./scales.ts";

// The one test of whether two sets of repeats differ. Tables, the paper's claims and `compare` all use it.

/** One repeat's figure. */
export interface Repeat {
  value: number;
  /** The error of scoring it. */
  se: number;
  /** Names its method. Absent when that is not known. */
  method?: string;
  /** Names its random stream, given the method. */
  stream?: string;
}

export interface Difference {
  /** Which side has the worse figures. */
  worse: "first" | "second";
  /** One-sided, in that direction. */
  p: number;
}

/** One-sided, for tables and claims. Repeats are not quite normal, so this much gives about 5% of false differences. */
const LEVEL = 0.02;
/** A repeat this many times worse than the other side's worst needs no test. */
const WILD_RATIO = 30;
/**
 * With one repeat a side the luck of a fit cannot be seen, and these stand in for its deviation on a log scale.
 * test/bench/ties.mjs checks them, and the level, on real fits.
 */
const ASSUMED_SCATTER: Partial<Record<ComparedMetric, number>> = { fisher: 0.7, b2: 0.7, wasserstein: 0.3 };
const USUAL_SCATTER = 0.5;

/** The repeats that have a finite figure. */
export function repeatsOf(rows: Row[], metric: ComparedMetric): Repeat[] {
  return rows.flatMap((row) => {
    const value = row[metric];
    if (row.status !== "ok" || value === undefined || !Number.isFinite(value)) return [];
    const se = metric === "seconds" ? 0 : (row[`${metric}Se`] ?? 0);
    return [{ value, se, method: row.method, stream: `${row.seed ?? 0} ${row.repeat}` }];
  });
}

/** Which side is worse at the level of tables and claims; neither when they tie. */
export function worseOf(first: Repeat[], second: Repeat[], metric: ComparedMetric, floor?: number) {
  const { worse, p } = testDifference(first, second, metric, floor);
  return p <= LEVEL ? worse : undefined;
}

/**
 * Student's test across repeats, paired on the reference draws: both sides are scored on the same ones, so the error
 * of scoring that they have in common cancels. `floor` is the target's entropy, for Neg-LLH.
 */
export function testDifference(first: Repeat[], second: Repeat[], metric: ComparedMetric, floor?: number): Difference {
  const plain = scaleOf(metric, floor);
  const meanOf = (side: Repeat[]): number => mean(side.map(({ value }) => plain.excess(value)));
  const worse = meanOf(second) > meanOf(first) ? "second" : "first";
  const [low, high] = worse === "second" ? [first, second] : [second, first];
  if (isWild(high, low, plain)) return { worse, p: 0 };
  const [lowError, highError] = [typicalError(low), typicalError(high)];
  if (meanOf(high) - meanOf(low) <= plain.resolution / 10 || !Number.isFinite(lowError + highError)) {
    return { worse, p: 0.5 };
  }

  // Two versions of one method err alike on the same draws. Two methods share no more than the smaller error.
  const oneMethod = low[0].method !== undefined && low[0].method === high[0].method;
  const unshared = oneMethod ? 0 : Math.abs(highError - lowError);
  // Within its error of zero a figure's logarithm is all noise, so the scale is straight that far.
  const scale = scaleOf(metric, floor, Math.max(lowError, unshared));
  const [a, b] = [low, high].map((side) => side.map(({ value }) => scale.forward(value)));
  const gap = mean(b) - mean(a);
  // The mean and the typical repeat disagree on which side is worse.
  if (!(gap > 0)) return { worse, p: 0.5 };
  const slopeAt = (side: Repeat[]): number => scale.slope(median(side.map(({ value }) => value)));

  if (a.length + b.length < 3) {
    const luck = scale.isRatio ? Math.SQRT2 * (ASSUMED_SCATTER[metric] ?? USUAL_SCATTER) : 0;
    return { worse, p: knownErrorP(gap, Math.hypot(luck, lowError * slopeAt(low), highError * slopeAt(high))) };
  }
  const unpaired = twoSampleP(a, b, unshared * slopeAt(highError > lowError ? high : low));
  const twins = oneMethod ? twinsOf(low, high) : undefined;
  // Repeats that share their seeds move together when a change leaves the random stream alone, and pairing them then
  // shows a shift far smaller than their scatter. When it does not, the unpaired test is the stronger.
  const paired =
    twins &&
    pairedP(
      a,
      twins.map((i) => b[i]),
    );
  return { worse, p: paired === undefined ? unpaired : Math.min(1, 2 * Math.min(unpaired, paired)) };
}

/** Without this rule one wild repeat would buy a tie, by making the scatter as large as the gap. */
function isWild(high: Repeat[], low: Repeat[], { excess, isRatio, resolution }: Scale): boolean {
  const worst = (side: Repeat[]): number => side.reduce((most, { value }) => Math.max(most, excess(value)), -Infinity);
  // A figure in nats that has no zero is measured from one nat below the better side's best.
  const zero = isRatio ? 0 : low.reduce((least, { value }) => Math.min(least, excess(value)), Infinity) - 1;
  const error = typicalError(low);
  const sane = Math.max(worst(low) - zero, resolution) + (Number.isFinite(error) ? 2 * error : 0);
  return worst(high) - zero > WILD_RATIO * sane;
}

function typicalError(side: Repeat[]): number {
  return median(side.map(({ se }) => (Number.isNaN(se) ? Infinity : se)));
}

/** For each repeat of `a`, the place in `b` of the one with its stream; nothing unless all have one. */
function twinsOf(a: Repeat[], b: Repeat[]): number[] | undefined {
  const places = new Map(b.map(({ stream }, i) => [stream, i]));
  const twins = a.flatMap(({ stream }) => places.get(stream) ?? []);
  return twins.length === a.length && a.length === b.length && places.size === b.length ? twins : undefined;
}

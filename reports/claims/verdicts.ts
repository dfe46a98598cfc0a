import type { ComparedMetric } from "../../harness/compare/comparison.ts";
import { type Repeat, worseOf } from "../../harness/compare/difference.ts";
import type { Row } from "../../harness/records/row.ts";
import { studentQuantile } from "../../numerics/distributions/student-tail.ts";
import { estimateMean } from "../../numerics/statistics/descriptive.ts";
import { failsMoreOften } from "../../numerics/statistics/significance.ts";

export type ClaimVerdict = "holds" | "does not hold" | "too close to call" | "not comparable" | "no figure";

/** One figure a repeat. Infinity stands for a fit that diverged. */
export interface Figures {
  values: number[];
  /** The error of scoring each, where it has one. */
  errors?: number[];
  /** Repeats that say nothing either way: unsound, crashed, timed out. */
  unknown: number;
}

export function figuresOf(
  rows: Row[],
  read: (row: Row) => unknown,
  readSe?: (row: Row) => number | undefined,
): Figures {
  const repeats = rows.flatMap((row) => {
    const value = row.status === "diverged" ? Infinity : read(row);
    return typeof value === "number" ? [{ value: Number.isNaN(value) ? Infinity : value, se: readSe?.(row) ?? 0 }] : [];
  });
  const [values, errors] = [repeats.map(({ value }) => value), repeats.map(({ se }) => se)];
  return { values, errors, unknown: rows.length - values.length };
}

/** Repeats without a figure may be the bad ones, so no verdict rests on a minority. */
function tooFew({ values, unknown }: Figures): boolean {
  return values.length <= unknown;
}

/** The median, which is Infinity when half the repeats or more diverged. */
export function middle({ values }: Figures): number {
  const sorted = values.toSorted((a, b) => (a < b ? -1 : Number(a > b)));
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Whether `lower` is below `higher`, by the test that decides ties in the tables, on the scale of `metric`. */
export function judgeOrder(lower: Figures, higher: Figures, metric: ComparedMetric, floor?: number): ClaimVerdict {
  if (tooFew(lower) || tooFew(higher)) return "no figure";
  const [first, second] = [lower, higher].map(({ values, errors }) => {
    const all = values.map((value, i): Repeat => ({ value, se: errors?.[i] ?? 0 }));
    const finite = all.filter(({ value }) => Number.isFinite(value));
    return { finite, diverged: [all.length - finite.length, all.length] as [number, number] };
  });
  if (failsMoreOften(first.diverged, second.diverged)) return "holds";
  if (failsMoreOften(second.diverged, first.diverged)) return "does not hold";
  if (first.finite.length === 0 || second.finite.length === 0) return "too close to call";
  // The repeats that survive cannot win for a side that diverged.
  const worse = worseOf(first.finite, second.finite, metric, floor);
  if (worse === "second" && first.diverged[0] === 0) return "holds";
  return worse === "first" && second.diverged[0] === 0 ? "does not hold" : "too close to call";
}

/** Whether the mean lies from `least` to `most`, by its 95% interval. */
export function judgeRange(figures: Figures, least: number, most: number): ClaimVerdict {
  const values = figures.values.filter(Number.isFinite);
  if (tooFew({ ...figures, values, unknown: figures.unknown + figures.values.length - values.length }))
    return "no figure";
  if (values.length < 2) return "too close to call";
  const { value, se } = estimateMean(values);
  const margin = studentQuantile(0.975, values.length - 1) * se;
  if (value - margin >= least && value + margin <= most) return "holds";
  if (value + margin < least || value - margin > most) return "does not hold";
  return "too close to call";
}

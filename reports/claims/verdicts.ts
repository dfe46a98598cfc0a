import type { Row } from "../../harness/records/row.ts";
import { estimateMean, median } from "../../numerics/statistics/descriptive.ts";
import { criticalT } from "../results/ranking.ts";

export type ClaimVerdict = "holds" | "does not hold" | "too close to call" | "no figure";

/** One figure a repeat. Infinity stands for a fit that diverged. */
export interface Figures {
  values: number[];
  /** The error of scoring, which all repeats share, since all are scored on the same draws. */
  sharedSe: number;
  /** Repeats that say nothing either way: unsound, crashed, timed out. */
  unknown: number;
}

const LEVEL = 0.05;

export function figuresOf(
  rows: Row[],
  read: (row: Row) => unknown,
  readSe?: (row: Row) => number | undefined,
): Figures {
  const values = rows.flatMap((row) => {
    if (row.status === "diverged") return [Infinity];
    const value = read(row);
    return typeof value === "number" ? [Number.isNaN(value) ? Infinity : value] : [];
  });
  const errors = rows.map((row) => readSe?.(row) ?? Number.NaN).filter(Number.isFinite);
  return { values, sharedSe: errors.length > 0 ? median(errors) : 0, unknown: rows.length - values.length };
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

/** Whether `lower` is below `higher`. Ranks decide, so that one wild repeat counts as one loss and no more. */
export function judgeOrder(lower: Figures, higher: Figures): ClaimVerdict {
  if (tooFew(lower) || tooFew(higher)) return "no figure";
  const gap = middle(higher) - middle(lower);
  const noise = 2 * Math.hypot(lower.sharedSe, higher.sharedSe);
  if (gap > noise && rankSumP(lower.values, higher.values) <= LEVEL) return "holds";
  if (-gap > noise && rankSumP(higher.values, lower.values) <= LEVEL) return "does not hold";
  return "too close to call";
}

/** Whether the mean lies from `least` to `most`, by its 95% interval. */
export function judgeRange(figures: Figures, least: number, most: number): ClaimVerdict {
  const values = figures.values.filter(Number.isFinite);
  if (tooFew({ ...figures, values, unknown: figures.unknown + figures.values.length - values.length }))
    return "no figure";
  if (values.length < 2) return "too close to call";
  const { value, se } = estimateMean(values);
  const margin = criticalT(values.length - 1) * se;
  if (value - margin >= least && value + margin <= most) return "holds";
  if (value + margin < least || value - margin > most) return "does not hold";
  return "too close to call";
}

/** Mann and Whitney's exact one-sided test: the chance that `low` would lose so few pairings if the two were alike. */
export function rankSumP(low: number[], high: number[]): number {
  let losses = 0;
  for (const a of low) for (const b of high) losses += a > b ? 1 : a === b ? 0.5 : 0;
  const most = Math.ceil(losses);
  // chances[j][u]: of u losses between the first i of `low` and the first j of `high`. The largest value is in one or the other.
  let chances = Array.from({ length: high.length + 1 }, () => [1]);
  for (let i = 1; i <= low.length; i++) {
    const next = [[1]];
    for (let j = 1; j <= high.length; j++) {
      const chance = (u: number): number => (i * (chances[j][u - j] ?? 0) + j * (next[j - 1][u] ?? 0)) / (i + j);
      next.push(Array.from({ length: Math.min(most, i * j) + 1 }, (_, u) => chance(u)));
    }
    chances = next;
  }
  return chances[high.length].reduce((total, chance) => total + chance) - 1e-12;
}

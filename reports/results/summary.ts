import { op, table } from "arquero";
import type { Row } from "../../harness/records/row.ts";
import { type Estimate, median } from "../../numerics/statistics/descriptive.ts";
import type { Metric } from "./metrics.ts";

/** The mean over repeats. */
export interface Pooled extends Estimate {
  /** The degrees of freedom of `se`. */
  freedom: number;
  /** The error of scoring a typical repeat. */
  scoringSe: number;
}

/** What the repeats of one method on one target came to, in one metric. */
export interface Outcome {
  /** Over the repeats that did not fail. Absent when all did, or when the metric does not apply. */
  pooled?: Pooled;
  /** The repeats without a usable figure, by status. */
  failures: Map<string, number>;
}

export const NOT_FINITE = "not finite";

/** Failures are counted first, because arquero's aggregates would pass over them in silence. */
export function summarise(groups: Row[][], metric: Metric | "elbo"): Outcome[] {
  const failures = groups.map(() => new Map<string, number>());
  const usable = groups.map((rows, group) =>
    rows.flatMap((row) => {
      const value = row[metric];
      if (row.status === "ok" && value === undefined) return [];
      if (row.status === "ok" && value !== undefined && Number.isFinite(value)) {
        return [{ value, se: row[`${metric}Se`] ?? 0 }];
      }
      const status = row.status === "ok" ? NOT_FINITE : row.status;
      failures[group].set(status, (failures[group].get(status) ?? 0) + 1);
      return [];
    }),
  );
  return pool(usable).map((pooled, group) => ({ pooled, failures: failures[group] }));
}

/** The mean of the repeats that did not fail. The caller must account for those that did. */
export function poolRepeats(rows: Row[], metric: Metric | "elbo"): Estimate | undefined {
  return summarise([rows], metric)[0].pooled;
}

/**
 * The error has two parts. The spread between repeats shrinks with their number. The error of scoring does not,
 * since every repeat is scored on the same reference draws.
 */
export function pool(groups: Estimate[][]): (Pooled | undefined)[] {
  const figures = groups.flat();
  const pooled: (Pooled | undefined)[] = groups.map(() => undefined);
  if (figures.length === 0) return pooled;
  const moments = table({
    group: groups.flatMap((estimates, group) => estimates.map(() => group)),
    value: figures.map(({ value }) => value),
    squaredError: figures.map(({ se }) => (Number.isNaN(se) ? Infinity : se * se)),
  })
    .groupby("group")
    .rollup({ n: op.count(), mean: op.mean("value"), spread: op.variance("value"), squares: op.sum("squaredError") })
    .objects() as { group: number; n: number; mean: number; spread: number; squares: number }[];
  for (const { group, n, mean, spread, squares } of moments) {
    const between = n > 1 ? spread / n : 0;
    const total = between + squares / n;
    // Satterthwaite's rule. The error of scoring rests on thousands of draws, and counts as known.
    const freedom = between > 0 && Number.isFinite(total) ? (n - 1) * (total / between) ** 2 : Infinity;
    const scoringSe = median(groups[group].map(({ se }) => se || 0));
    pooled[group] = { value: mean, se: Number.isNaN(total) ? Infinity : Math.sqrt(total), freedom, scoringSe };
  }
  return pooled;
}

import { op, table } from "arquero";
import type { Repeat } from "../../harness/compare/difference.ts";
import type { Row } from "../../harness/records/row.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import { isUsable, type Metric } from "./metrics.ts";

/** What the repeats of one method on one target came to, in one metric. */
export interface Outcome {
  /** The repeats that did not fail. */
  repeats: Repeat[];
  /** Their mean. Absent when there are none, or when the metric does not apply. */
  pooled?: Estimate;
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
      if (row.status === "ok" && value !== undefined && isUsable(metric, value)) {
        return [{ value, se: row[`${metric}Se`] ?? 0 }];
      }
      const status = row.status === "ok" ? NOT_FINITE : row.status;
      failures[group].set(status, (failures[group].get(status) ?? 0) + 1);
      return [];
    }),
  );
  return pool(usable).map((pooled, group) => ({ repeats: usable[group], pooled, failures: failures[group] }));
}

/** Figures above this are pooled in units of it, so that their squares stay finite. */
const HUGE = 2 ** 500;

/**
 * The error has two parts. The spread between repeats shrinks with their number. The error of scoring does not,
 * since every repeat is scored on the same reference draws.
 */
export function pool(groups: Estimate[][]): (Estimate | undefined)[] {
  const units = groups.map((estimates) => (estimates.some(({ value }) => Math.abs(value) > HUGE) ? HUGE : 1));
  const figures = groups.flatMap((estimates, group) =>
    estimates.map(({ value, se }) => ({ group, value: value / units[group], se: se / units[group] })),
  );
  const pooled: (Estimate | undefined)[] = groups.map(() => undefined);
  if (figures.length === 0) return pooled;
  const moments = table({
    group: figures.map(({ group }) => group),
    value: figures.map(({ value }) => value),
    squaredError: figures.map(({ se }) => (Number.isNaN(se) ? Infinity : se * se)),
  })
    .groupby("group")
    .rollup({ n: op.count(), mean: op.mean("value"), spread: op.variance("value"), squares: op.sum("squaredError") })
    .objects() as { group: number; n: number; mean: number; spread: number; squares: number }[];
  for (const { group, n, mean, spread, squares } of moments) {
    const total = (n > 1 ? spread / n : 0) + squares / n;
    pooled[group] = groups[group].some(({ value }) => value === Infinity)
      ? { value: Infinity, se: 0 }
      : { value: units[group] * mean, se: Number.isNaN(total) ? Infinity : units[group] * Math.sqrt(total) };
  }
  return pooled;
}

import { METRIC_FACTS, type Metric } from "../results/metrics.ts";
import { failureOf, type Panel } from "../results/results.ts";
import { plainNumber } from "../tables/numbers.ts";
import { counted } from "../text/labels.ts";

/** An item of github-action-benchmark's `customSmallerIsBetter` format. */
export interface Benchmark {
  name: string;
  unit: string;
  value: number;
  range?: string;
  extra?: string;
}

/**
 * The action compares by dividing and reads null as 0, so it gets only positive finite figures. An entry with a failed
 * repeat would look better for losing it, and shows in the count of failures instead.
 */
export function githubBenchmarks(panels: Panel[], metrics: readonly Metric[]): Benchmark[] {
  const entries = panels.flatMap((panel) => panel.contests).flatMap((contest) => contest.entries);
  const figures = entries.flatMap(({ method, budget, rows, outcomes }) =>
    metrics.flatMap((metric): Benchmark[] => {
      const { pooled, failures } = outcomes[metric];
      if (!pooled || failures.size > 0 || !(pooled.value > 0 && pooled.value < Infinity)) return [];
      const { target, accounting } = rows[0];
      const cost = accounting === "paper" ? `${budget} (paper)` : budget;
      const name = `${target} / ${method} / ${cost} / ${METRIC_FACTS[metric].label}`;
      const unit = metric === "fisher" ? "squared score" : "nats";
      const range = `± ${plainNumber(pooled.se, 2)}`;
      return [{ name, unit, value: pooled.value, range, extra: `mean of ${counted(rows.length, "repeat")}` }];
    }),
  );
  const rows = entries.flatMap((entry) => entry.rows);
  const failed = rows.filter(failureOf).length;
  return [...figures, { name: "failures", unit: "cells", value: failed, extra: `of ${counted(rows.length, "cell")}` }];
}

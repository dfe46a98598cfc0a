import { RESOLUTION } from "../../harness/compare/scales.ts";
import { type Estimate, median } from "../../numerics/statistics/descriptive.ts";
import { isKl, METRIC_FACTS, METRICS, type Metric } from "../results/metrics.ts";
import { type Entry, failureOf, type Panel } from "../results/results.ts";
import { noiseFloor } from "../tables/metric-table.ts";
import { plainNumber } from "../tables/numbers.ts";
import { counted, whole } from "../text/labels.ts";

/** An item of github-action-benchmark's `customSmallerIsBetter` format. */
export interface Benchmark {
  name: string;
  unit: string;
  value: number;
  range?: string;
  extra?: string;
}

/** Stands for no failures, so that the first is a tenfold rise. */
const NO_FAILURES = 0.1;
/** JSON has no infinity. */
const LARGEST = 1e300;

/**
 * The action alerts on the ratio of a figure to the last of its name, so every figure is positive and none drops out for
 * being too good. An entry with a failed repeat would look better for losing it, and shows in the count of failures instead.
 */
export function githubBenchmarks(panels: Panel[], chosen: readonly Metric[]): Benchmark[] {
  const entries = panels.flatMap((panel) => panel.contests).flatMap((contest) => contest.entries);
  const figures = entries.flatMap((entry) => {
    // Neg-LLH says nothing that KL does not.
    const usual = METRICS.filter((metric) => metric !== "negLlh" || !entry.outcomes.kl.pooled);
    return (chosen.length > 0 ? chosen : usual).flatMap((metric) => benchmarkOf(entry, metric) ?? []);
  });
  const rows = entries.flatMap((entry) => entry.rows);
  const failed = rows.filter(failureOf).length;
  const extra = `${whole(failed)} of ${counted(rows.length, "cell")}`;
  return [...figures, { name: "failures", unit: "cells", value: failed || NO_FAILURES, extra }];
}

function benchmarkOf(entry: Entry, metric: Metric): Benchmark | undefined {
  const { pooled, repeats, failures } = entry.outcomes[metric];
  if (!pooled || failures.size > 0) return undefined;
  const { target, accounting, method, budget, dim = 1 } = entry.rows[0];
  const cell = `${target} / ${method} / ${accounting === "paper" ? `${budget} (paper)` : budget}`;
  const extra = `mean of ${counted(repeats.length, "repeat")}`;
  if (metric === "negLlh") {
    // It has no zero. A ratio of its exponential is a difference in nats.
    const value = Math.exp(pooled.value / dim);
    const figure = figureOf({ value, se: (value * pooled.se) / dim }, 1 / LARGEST);
    return { name: `${cell} / Perplexity`, unit: "exp(Neg-LLH / D)", ...figure, extra };
  }
  const noise = isKl(metric) ? 2 * median(repeats.map(({ se }) => se)) : (noiseFloor(entry, metric) ?? 0);
  const least = Math.max(RESOLUTION[metric], Number.isFinite(noise) ? noise : 0);
  const raised = pooled.value < least ? `: ${plainNumber(pooled.value)}, raised to its noise floor` : "";
  const { label, unit } = METRIC_FACTS[metric];
  return { name: `${cell} / ${label}`, unit, ...figureOf(pooled, least), extra: extra + raised };
}

function figureOf({ value, se }: Estimate, least: number): Pick<Benchmark, "value" | "range"> {
  return { value: Math.min(Math.max(value, least), LARGEST), range: `± ${plainNumber(se, 2)}` };
}

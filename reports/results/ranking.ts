import { METRIC_FACTS, type Metric } from "./metrics.ts";
import type { Outcome, Pooled } from "./summary.ts";

export type Standing = "best" | "tied" | "behind";

/** However wide its spread, a mean is behind once it is this many times the most that the leader's may be… */
const PLAIN_RATIO = 3;
/** …or, in a metric with no zero, this many nats above it. */
const PLAIN_GAP = 1;

/** Where each outcome stands among its rivals. One with any failed repeat has no standing. */
export function rank(outcomes: Outcome[], metric: Metric): (Standing | undefined)[] {
  const ranked = outcomes.map(({ pooled, failures }) => (failures.size === 0 ? pooled : undefined));
  const [leader] = ranked.filter((pooled) => pooled !== undefined).sort((a, b) => a.value - b.value);
  const entered = outcomes.filter(({ pooled, failures }) => pooled || failures.size > Number(failures.has("skipped")));
  return ranked.map((pooled) => {
    if (!pooled || entered.length < 2) return undefined;
    if (pooled === leader) return "best";
    return isBehind(pooled, leader, metric) ? "behind" : "tied";
  });
}

function isBehind(rival: Pooled, leader: Pooled, metric: Metric): boolean {
  const { resolution } = METRIC_FACTS[metric];
  const gap = rival.value - leader.value;
  if (gap <= 1e-12 * Math.max(1, Math.abs(leader.value))) return false;
  // Without this rule one wild repeat would buy a tie, by making the error as large as the mean.
  const ceiling = leader.value + 2 * leader.se;
  const plainlyWorse = resolution === undefined ? ceiling + PLAIN_GAP : PLAIN_RATIO * Math.max(ceiling, resolution);
  if (rival.value - 2 * rival.scoringSe > plainlyWorse) return true;

  // Welch's test, two-sided at 5%.
  const [a, b] = [rival.se ** 2, leader.se ** 2];
  if (a + b === 0 || a + b === Infinity) return a + b === 0;
  const freedom = 1 / ((a / (a + b)) ** 2 / rival.freedom + (b / (a + b)) ** 2 / leader.freedom);
  return gap > criticalT(freedom) * Math.sqrt(a + b);
}

/** The 97.5% point of Student's t, by a series in 1/ν that is good to 0.5% from ν = 1 up. */
export function criticalT(freedom: number): number {
  const x = 1 / freedom;
  return 1.959964 + x * (2.372272 + x * (2.822499 + x * (2.55585 + x * (1.5895 + x * (0.74 + x * 0.666)))));
}

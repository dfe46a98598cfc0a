import type { Approximation } from "../../baselines/approximation.ts";
import type { Random } from "../../numerics/random.ts";
import type { Metrics } from "../record.ts";
import { differencesAt, forwardMetrics } from "./forward-metrics.ts";
import { whyBelowFloor } from "./soundness.ts";
import type { Yardstick } from "./yardstick.ts";

const MOST_CHECKPOINTS = 10;
/** Checkpoints for each doubling of the evaluations. The finest that keeps to `MOST_CHECKPOINTS` is taken. */
const DENSITIES = [4, 2, 1];
/** So near the end of the budget, the final figure will do. */
const LATEST = 0.95;

/**
 * Says whether a step that has spent so many evaluations is a checkpoint. They are evenly spaced in the logarithm, from
 * the first step to the budget, on a grid that repeats and methods share. The clock has no say in it.
 */
export function checkpointSchedule(budget: number): (evaluations: number) => boolean {
  let next = budget / 2 ** MOST_CHECKPOINTS;
  let density: number | undefined;
  return (evaluations) => {
    if (evaluations < next || evaluations > LATEST * budget) return false;
    const doublingsLeft = Math.log2(budget / evaluations);
    density ??= DENSITIES.find((perDoubling) => perDoubling * doublingsLeft <= MOST_CHECKPOINTS) ?? 1;
    next = Math.max(evaluations + 1, budget / 2 ** ((Math.ceil(density * doublingsLeft) - 1) / density));
    return true;
  };
}

/** The metrics at a checkpoint, from fewer draws and a quick normaliser. A figure that is unsound is left out. */
export function quickScore(q: Approximation, yardstick: Yardstick, rng: Random): Metrics {
  const normaliser = q.normaliser(rng, "quick");
  const differences = differencesAt(yardstick.traceDraws, q);
  const metrics = forwardMetrics(yardstick, differences, normaliser.status === "sound" ? normaliser : undefined);
  return whyBelowFloor(metrics.kl) ? { fisher: metrics.fisher } : metrics;
}

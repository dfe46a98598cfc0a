import { sum } from "../../numerics/linear-algebra/vector.ts";
import type { NutsChain } from "../../numerics/mcmc/nuts.ts";
import { DualAveraging, findStepSize } from "../../numerics/mcmc/step-size.ts";

/** How one chain learns its metric. */
export interface MetricAdaptation {
  /** Divides the iterations into windows. The metric may change after each but the last. */
  windows(iterations: number): number[];
  /** Sees the chain at its initial point. */
  start?(chain: NutsChain): void;
  /** Sees the chain after each transition. */
  observe(chain: NutsChain): void;
  /** Sets the chain's metric at the end of a window. True if the step size must then be tuned afresh. */
  update(chain: NutsChain, window: number): boolean;
}

/** For coordinates that need no metric: only the step size is tuned. */
export const NO_ADAPTATION: MetricAdaptation = {
  windows: (iterations) => [iterations],
  observe() {},
  update: () => false,
};

export interface WarmUpPlan {
  iterations: number;
  /** Warm-up never spends more than this. */
  evaluations: number;
  delta: number;
}

/** No more iterations are planned than would fit if each took this many steps. */
const FEWEST_STEPS = 5;
/** Trajectories are kept short enough for a window to hold this many iterations, and the last to hold twice that. */
const FEWEST_ITERATIONS = 10;

/**
 * Tunes a placed chain's metric and step size, and returns the iterations that it ran. A window ends after its
 * iterations, or sooner once it has spent its share of the evaluations. Shares go by the square root of the windows'
 * lengths, since the short early ones, with their poor metric, cost the most an iteration.
 */
export function warmUp(chain: NutsChain, adaptation: MetricAdaptation, plan: WarmUpPlan): number {
  const end = chain.evaluations + Math.floor(plan.evaluations);
  const left = (): number => end - chain.evaluations;
  const windows = adaptation.windows(Math.min(plan.iterations, Math.floor(plan.evaluations / FEWEST_STEPS)));
  const restart = (): DualAveraging => {
    findStepSize(chain, Math.min(100, left() / 2));
    return new DualAveraging(chain.stepSize, plan.delta);
  };
  adaptation.start?.(chain);
  let tuning = restart();
  let iterations = 0;
  windows.forEach((length, window) => {
    const isLast = window === windows.length - 1;
    const share = (left() * Math.sqrt(length)) / sum(windows.slice(window).map(Math.sqrt));
    const longest = Math.max(1, share / Math.min(length, FEWEST_ITERATIONS * (isLast ? 2 : 1)));
    const windowEnd = Math.min(end, chain.evaluations + share);
    if (isLast) tuning.restartAverage();
    for (let i = 0; i < length && chain.evaluations < windowEnd; i++, iterations++) {
      chain.stepSize = tuning.update(chain.transition(Math.min(longest, left())).acceptance);
      adaptation.observe(chain);
    }
    if (!isLast && adaptation.update(chain, window)) tuning = restart();
  });
  chain.stepSize = tuning.average;
  return iterations;
}

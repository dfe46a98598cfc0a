import type { NutsChain } from "./nuts.ts";

const LOG_TRIAL_ACCEPTANCE = Math.log(0.8);
/** Stan takes a density that bears longer steps to be improper. */
const LONGEST_STEP = 1e7;

/**
 * Stan's first guess: doubles or halves the chain's step size until the acceptance of one leapfrog step crosses 0.8.
 * It spends at most `maxSteps` evaluations.
 */
export function findStepSize(chain: NutsChain, maxSteps = 100): void {
  if (maxSteps < 1) return;
  const grows = chain.trialStep() > LOG_TRIAL_ACCEPTANCE;
  for (let steps = 2; steps <= maxSteps && chain.stepSize < LONGEST_STEP; steps++) {
    if (chain.trialStep() > LOG_TRIAL_ACCEPTANCE !== grows) return;
    chain.stepSize *= grows ? 2 : 0.5;
  }
}

// γ, t₀ and κ of Hoffman and Gelman (2014, section 3.2), at Stan's values.
const SHRINKAGE = 0.05;
const DELAY = 10;
const DECAY = 0.75;

/** Dual averaging, which tunes a step size until the transitions' mean acceptance is `delta`. */
export class DualAveraging {
  private readonly delta: number;
  private readonly centre: number;
  private count = 0;
  private averaged = 0;
  private meanShortfall = 0;
  private meanLogStep: number;

  constructor(stepSize: number, delta = 0.8) {
    this.delta = delta;
    this.centre = Math.log(10 * stepSize);
    this.meanLogStep = Math.log(stepSize);
  }

  /** Takes the last transition's acceptance, and returns the step size for the next. */
  update(acceptance: number): number {
    const count = ++this.count;
    this.meanShortfall += (this.delta - acceptance - this.meanShortfall) / (count + DELAY);
    const logStep = this.centre - (this.meanShortfall * Math.sqrt(count)) / SHRINKAGE;
    this.meanLogStep += (logStep - this.meanLogStep) * (++this.averaged) ** -DECAY;
    return Math.exp(logStep);
  }

  /** Leaves the step sizes so far out of `average`, as when they were tuned for another metric. */
  restartAverage(): void {
    this.averaged = 0;
  }

  /** The step size to sample with once tuning ends. */
  get average(): number {
    return Math.exp(this.meanLogStep);
  }
}

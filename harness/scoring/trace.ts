import type { Step } from "../../fitting/method.ts";
import type { Random } from "../../numerics/random/random.ts";
import type { Metrics } from "../records/record.ts";
import { differencesAt, forwardMetrics } from "./forward-metrics.ts";
import type { ReferenceSet } from "./reference-set.ts";
import { whyBelowFloor } from "./soundness.ts";

const MOST_CHECKPOINTS = 10;
/** Checkpoints for each doubling of the evaluations. The finest that keeps to `MOST_CHECKPOINTS` is taken. */
const DENSITIES = [4, 2, 1];
/** So near the end of the budget, the final figure will do. */
const LATEST = 0.95;

/**
 * Scores a fit as it goes. Checkpoints are evenly spaced in the logarithm of the evaluations, from the first step to the
 * budget, on a grid that repeats and methods share. The clock has no say in them.
 */
export class Tracer {
  private readonly budget: number;
  private readonly referenceSet: ReferenceSet;
  private readonly rng: Random;
  private next: number;
  private density: number | undefined;

  constructor(budget: number, referenceSet: ReferenceSet, rng: Random) {
    this.budget = budget;
    this.referenceSet = referenceSet;
    this.rng = rng;
    this.next = budget / 2 ** MOST_CHECKPOINTS;
  }

  isDue(evaluations: number): boolean {
    return evaluations >= this.next && evaluations <= LATEST * this.budget;
  }

  /** The metrics at a checkpoint, from fewer draws and a quick normaliser. A figure that is unsound is left out. */
  score(step: Step, evaluations: number): Metrics {
    const doublingsLeft = Math.log2(this.budget / evaluations);
    this.density ??= DENSITIES.find((perDoubling) => perDoubling * doublingsLeft <= MOST_CHECKPOINTS) ?? 1;
    const placesLeft = Math.ceil(this.density * doublingsLeft) - 1;
    this.next = Math.max(evaluations + 1, this.budget / 2 ** (placesLeft / this.density));

    const q = step.approximation();
    const normaliser = q.normaliser(this.rng.split(evaluations), "quick");
    // A second opinion on a normaliser costs many times the rest of a checkpoint, so each takes a later one's place.
    this.next *= 2 ** (Math.max(0, normaliser.estimates.length - 1) / this.density);
    const differences = differencesAt(this.referenceSet.traceDraws, q);
    const metrics = forwardMetrics(
      this.referenceSet,
      differences,
      normaliser.status === "sound" ? normaliser : undefined,
    );
    return whyBelowFloor(metrics.kl) ? { fisher: metrics.fisher } : metrics;
  }
}

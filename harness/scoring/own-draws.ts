import type { Approximation } from "../../fitting/approximation.ts";
import { Diverged } from "../../fitting/method.ts";
import { markRejected } from "../../models/target.ts";
import type { Matrix } from "../../numerics/linear-algebra/matrix.ts";
import { allFinite } from "../../numerics/linear-algebra/vector.ts";
import type { Effort } from "../../numerics/product-of-t/adapted-proposal.ts";
import type { Random } from "../../numerics/random/random.ts";
import { type Estimate, estimateMean } from "../../numerics/statistics/descriptive.ts";
import { ACCURATE_B2 } from "../records/derived.ts";
import type { DrawMetrics } from "../records/record.ts";
import { chunksOf } from "./chunks.ts";
import { knownMoments, type ScoredTarget } from "./scored-target.ts";
import { MomentSums, samplingFloor, squaredBias, squaredBiasFloor, type TestFunctions } from "./squared-bias.ts";

/** The draws behind `wasserstein`. Every density gets as many, so that all have one floor. */
const PROJECTED = { quick: 1000, full: 5000 };
const LEAST_DRAWS = 200;
/** The part of the floor of `b2` that a density's draws may make: `small` near the line, and `fair` away from it. */
const FLOOR = { small: ACCURATE_B2 / 10, fair: ACCURATE_B2 / 4 };

function allowedFloor(b2: number, effort: Effort): number {
  if (effort === "full") return Math.min(FLOOR.fair, Math.max(FLOOR.small, b2 / 100));
  // Noise raises b2, so a checkpoint that is under the line already can stop sooner.
  return b2 < ACCURATE_B2 ? FLOOR.fair : Math.max(FLOOR.small, b2 / 10);
}

/** An approximation's draws, taken a chunk at a time and reduced to what the metrics need. */
export class OwnDraws {
  private readonly q: Approximation;
  private readonly scored: ScoredTarget;
  private readonly rng: Random;
  private readonly effort: Effort;
  private readonly sums?: MomentSums;
  private readonly projections: Matrix[] = [];
  private count = 0;

  constructor(q: Approximation, scored: ScoredTarget, { rng, effort }: { rng: Random; effort: Effort }) {
    this.q = q;
    this.scored = scored;
    this.rng = rng;
    this.effort = effort;
    const centre = knownMoments(scored)?.testFunctions.centre;
    this.sums = centre && new MomentSums(centre);
  }

  /** `total` more draws. Throws `Diverged` when one is not finite. */
  *take(total: number): Generator<Float64Array> {
    const { q, effort } = this;
    const slices = this.scored.referenceSet?.slices;
    for (const { count } of chunksOf(total, q.dim)) {
      const draws = q.sample(count, this.rng, effort);
      if (draws.length !== count * q.dim) {
        throw new RangeError(`${count} draws in ${q.dim} dimensions were asked for, and ${draws.length} values came`);
      }
      if (!allFinite(draws)) throw new Diverged("the fitted density or its draws are not finite");
      this.sums?.add(draws);
      const wanted = PROJECTED[effort] - this.count;
      if (slices && wanted > 0) this.projections.push(slices.project(draws.subarray(0, wanted * q.dim)));
      this.count += count;
      yield draws;
    }
  }

  /** log p − log q at draws, neither normalised. It is −∞ at a draw that the target rejects. */
  logRatiosAt(draws: Float64Array): Float64Array {
    const logRatios = new Float64Array(draws.length / this.q.dim);
    this.scored.target.evaluate(draws, logRatios);
    markRejected(this.q.dim, logRatios);
    const { logDensity } = this.q.evaluate(draws);
    if (logDensity.length !== logRatios.length) {
      throw new RangeError(
        `the density was asked for at ${logRatios.length} points, and ${logDensity.length} values came`,
      );
    }
    if (!allFinite(logDensity)) throw new Diverged("the fitted density or its draws are not finite");
    return logRatios.map((logP, i) => logP - logDensity[i]);
  }

  /** `b2` and `wasserstein`, after as many more draws as they need. These cost no evaluation of the target. */
  metrics(): DrawMetrics {
    const { sums } = this;
    const truth = knownMoments(this.scored)?.testFunctions;
    if (!truth || !sums) return {};
    const slices = this.scored.referenceSet?.slices;
    if (slices) this.reach(PROJECTED[this.effort]);
    this.reach(LEAST_DRAWS);
    for (let count = this.needed(truth, sums); this.count < count; count = this.needed(truth, sums)) {
      this.reach(Math.min(2 * this.count, Math.max(count, this.count + LEAST_DRAWS)));
    }
    const bias = { b2: squaredBias(truth, sums), b2Floor: squaredBiasFloor(truth, this.count) };
    if (!slices) return bias;
    const wasserstein = slices.distance(this.projections, estimateMean);
    return { ...bias, wasserstein, wassersteinFloor: slices.floor(PROJECTED[this.effort]) };
  }

  private needed(truth: TestFunctions, sums: MomentSums): number {
    const b2 = squaredBias(truth, sums).value;
    return Math.ceil(samplingFloor(this.q.dim, 1) / allowedFloor(b2, this.effort));
  }

  private reach(count: number): void {
    for (const _ of this.take(count - this.count));
  }
}

/** The ELBO from log ratios at q's draws. A single rejected draw makes it −∞, as it is. */
export function elboOf(logRatios: ArrayLike<number>, logNormaliserOfQ: Estimate): Estimate {
  const gap = estimateMean(logRatios);
  return { value: gap.value + logNormaliserOfQ.value, se: Math.hypot(gap.se, logNormaliserOfQ.se) };
}

import type { Evaluations } from "../../models/target.ts";
import { type BatchDensity, logDensityOf } from "../../numerics/distributions/density.ts";
import { logSumExp } from "../../numerics/distributions/special.ts";

/** In nats below q. No product avoids a rejected region wholly, so a finite charge must stand for the infinite one. */
const REJECTED_DEPTH = 5;
const DEEPEST_JUDGED = 1e4;

interface PoolComponent {
  density: BatchDensity;
  /** log(draws ÷ normaliser), which turns the density into points per unit volume. */
  logRate: number;
}

/**
 * Every point that has been paid for. All are treated as draws from one mixture of the densities that they came from
 * (the balance heuristic), so a point that one proposal reached by luck is not overweighted once another covers it.
 */
export class SamplePool {
  readonly dim: number;
  points: Float64Array = new Float64Array(0);
  logTarget: Float64Array = new Float64Array(0);
  scores: Float64Array = new Float64Array(0);
  /** The log of the expected number of points per unit volume, at each point. */
  logCover: Float64Array = new Float64Array(0);
  private readonly sources: PoolComponent[] = [];

  constructor(dim: number) {
    this.dim = dim;
  }

  get size(): number {
    return this.logTarget.length;
  }

  /** Adds draws from `density`. If it is not normalised, its normaliser comes from its overlap with earlier draws. */
  add(density: BatchDensity, normalised: boolean, points: Float64Array, evaluations: Evaluations): void {
    const count = evaluations.logDensity.length;
    this.logCover = join(this.logCover, this.logCoverAt(points));
    this.points = join(this.points, points);
    this.logTarget = join(this.logTarget, evaluations.logDensity);
    this.scores = join(this.scores, evaluations.gradient);
    const logDensity = logDensityOf(density, this.points);
    const logRate = normalised ? Math.log(count) : solveRate(logDensity, this.logCover, count);
    accumulate(this.logCover, logDensity, logRate);
    this.sources.push({ density, logRate });
  }

  logCoverAt(points: Float64Array): Float64Array {
    const logCover = new Float64Array(points.length / this.dim).fill(-Infinity);
    for (const { density, logRate } of this.sources) accumulate(logCover, logDensityOf(density, points), logRate);
    return logCover;
  }

  /** The log of each point's share of the integral of a density, given its log at the points. */
  logWeights(logDensity: Float64Array): Float64Array {
    return logDensity.map((value, i) => value - this.logCover[i]);
  }

  /** KL(p ‖ q) over the points from `first` on, with both densities normalised over those points. */
  divergence(logQ: Float64Array, first = 0): number {
    const p = this.logWeights(this.logTarget).subarray(first);
    const q = this.logWeights(logQ).subarray(first);
    const logZ = logSumExp(p);
    let total = logSumExp(q) - logZ;
    for (let i = 0; i < p.length; i++) if (p[i] > -Infinity) total += Math.exp(p[i] - logZ) * (p[i] - q[i]);
    return total;
  }

  /** KL(q ‖ p) in the same way. */
  reverseDivergence(logQ: Float64Array, first = 0): number {
    const p = this.logWeights(this.flooredTarget(logQ, DEEPEST_JUDGED)).subarray(first);
    const q = this.logWeights(logQ).subarray(first);
    const logMass = logSumExp(q);
    let total = logSumExp(p) - logMass;
    for (let i = 0; i < q.length; i++) if (q[i] > -Infinity) total += Math.exp(q[i] - logMass) * (q[i] - p[i]);
    return total;
  }

  /** log p at the points, scaled to q's mass, and raised to at most `depth` nats below q. */
  flooredTarget(logQ: Float64Array, depth: number): Float64Array {
    const shift = logSumExp(this.logWeights(logQ)) - logSumExp(this.logWeights(this.logTarget));
    return this.logTarget.map((value, i) =>
      value === -Infinity ? logQ[i] - REJECTED_DEPTH : Math.max(value + shift, logQ[i] - depth),
    );
  }
}

function join(a: Float64Array, b: Float64Array): Float64Array {
  const joined = new Float64Array(a.length + b.length);
  joined.set(a);
  joined.set(b, a.length);
  return joined;
}

/** total ← log(exp(total) + exp(term + shift)) */
function accumulate(total: Float64Array, term: Float64Array, shift: number): void {
  for (let i = 0; i < total.length; i++) {
    const added = term[i] + shift;
    const gap = Math.abs(total[i] - added);
    total[i] = Math.max(total[i], added) + (gap < 30 ? Math.log1p(Math.exp(-gap)) : 0);
  }
}

/** The rate at which a new density accounts for exactly its own `count` of the points: bridge sampling, by Newton's method. */
function solveRate(logDensity: Float64Array, logCover: Float64Array, count: number): number {
  const odds = logDensity.map((value, i) => value - logCover[i]);
  let logRate = -odds.slice().sort()[odds.length - count];
  for (let step = 0; step < 30; step++) {
    let claimed = 0;
    let slope = 1e-9;
    for (const value of odds) {
      const share = 1 / (1 + Math.exp(-value - logRate));
      claimed += share;
      slope += share * (1 - share);
    }
    const change = Math.max(-2, Math.min(2, (count - claimed) / slope));
    logRate += change;
    if (Math.abs(change) < 1e-3) break;
  }
  return logRate;
}

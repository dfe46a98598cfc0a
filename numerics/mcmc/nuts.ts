import { addScaled, dot } from "../linear-algebra/vector.ts";
import type { Random } from "../random/random.ts";
import { type EuclideanMetric, UNIT_METRIC } from "./metric.ts";
import type { PhasePoint } from "./refined-step.ts";

/** Returns the log density at `x` and writes its gradient. −Infinity rejects the point. */
export type PointDensity = (x: Float64Array, gradient: Float64Array) => number;

/** What one transition did. The names in brackets are Stan's. */
export interface Transition {
  /** Evaluations of the density (`n_leapfrog__`). */
  steps: number;
  /** Doublings that joined the trajectory (`treedepth__`). */
  depth: number;
  divergent: boolean;
  /** The mean Metropolis probability over the new points (`accept_stat__`). */
  acceptance: number;
}

/** An error in energy above this is a divergence. */
const LARGEST_ENERGY_ERROR = 1000;

/** A position with its log density and gradient. */
class ChainState {
  readonly x: Float64Array;
  readonly gradient: Float64Array;
  logDensity = -Infinity;

  constructor(dim: number) {
    this.x = new Float64Array(dim);
    this.gradient = new Float64Array(dim);
  }

  assign(from: ChainState): void {
    this.x.set(from.x);
    this.gradient.set(from.gradient);
    this.logDensity = from.logDensity;
  }
}

/** An end of the trajectory. Its momentum and force are in whitened coordinates, where the metric is the identity. */
class TrajectoryEnd extends ChainState {
  readonly momentum = new Float64Array(this.x.length);
  readonly force = new Float64Array(this.x.length);
}

/** The momenta of consecutive points, in the order in which they were made: the first, the last and the sum of all. */
interface Subtree {
  first: Float64Array;
  last: Float64Array;
  rho: Float64Array;
}

/**
 * Adds to `left.rho` the subtree that follows it, and says whether the whole has made no U-turn. As in Stan, each half
 * is also checked with the nearest point of the other, which catches a turn that falls between them.
 */
function join(left: Subtree, first: Float64Array, last: Float64Array, rho: Float64Array): boolean {
  const { first: leftFirst, last: leftLast, rho: leftRho } = left;
  let wholeStart = 0;
  let wholeEnd = 0;
  let leftStart = 0;
  let leftEnd = 0;
  let rightStart = 0;
  let rightEnd = 0;
  for (let j = 0; j < rho.length; j++) {
    const whole = leftRho[j] + rho[j];
    const leftAndNext = leftRho[j] + first[j];
    const rightAndPrevious = rho[j] + leftLast[j];
    wholeStart += whole * leftFirst[j];
    wholeEnd += whole * last[j];
    leftStart += leftAndNext * leftFirst[j];
    leftEnd += leftAndNext * first[j];
    rightStart += rightAndPrevious * leftLast[j];
    rightEnd += rightAndPrevious * last[j];
    leftRho[j] = whole;
  }
  return wholeStart > 0 && wholeEnd > 0 && leftStart > 0 && leftEnd > 0 && rightStart > 0 && rightEnd > 0;
}

const logAddExp = (a: number, b: number): number => Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b)));

/**
 * One chain of the No-U-Turn sampler (Hoffman and Gelman, 2014) in Stan's multinomial form (Betancourt, 2017).
 * Place it with `moveTo`, then call `transition`. `stepSize` and `metric` may be changed between transitions.
 */
export class NutsChain {
  stepSize = 1;
  metric: EuclideanMetric;
  readonly maxDepth: number;
  /** Calls of the density so far. */
  evaluations = 0;
  private readonly density: PointDensity;
  private readonly rng: Random;
  private readonly state: ChainState;
  private readonly proposal: ChainState;
  private readonly ends: [backward: TrajectoryEnd, forward: TrajectoryEnd];
  private readonly whole: Subtree;
  /** Entry k is a finished subtree of 2ᵏ points that waits for its other half. */
  private readonly waiting: Subtree[];

  constructor(density: PointDensity, dim: number, rng: Random, { maxDepth = 10, metric = UNIT_METRIC } = {}) {
    const vector = (): Float64Array => new Float64Array(dim);
    const subtree = (): Subtree => ({ first: vector(), last: vector(), rho: vector() });
    this.density = density;
    this.rng = rng;
    this.maxDepth = maxDepth;
    this.metric = metric;
    this.state = new ChainState(dim);
    this.proposal = new ChainState(dim);
    this.ends = [new TrajectoryEnd(dim), new TrajectoryEnd(dim)];
    this.whole = subtree();
    this.waiting = Array.from({ length: maxDepth }, subtree);
  }

  /** The chain's own buffer, which each transition overwrites. So is `gradient`. */
  get position(): Float64Array {
    return this.state.x;
  }

  get gradient(): Float64Array {
    return this.state.gradient;
  }

  get logDensity(): number {
    return this.state.logDensity;
  }

  /** Places the chain at `x`, for one evaluation. False, with the chain left where it was, when `x` is rejected. */
  moveTo(x: Float64Array): boolean {
    const { proposal } = this;
    proposal.x.set(x);
    this.evaluate(proposal);
    if (!Number.isFinite(proposal.logDensity)) return false;
    this.state.assign(proposal);
    return true;
  }

  /**
   * Moves the chain, for at most `maxSteps` evaluations. The cap lowers the greatest depth before the trajectory
   * starts and never cuts a doubling short, so the target stays invariant. Under a cap below 1 the chain stays put.
   */
  transition(maxSteps = Infinity): Transition {
    const { rng, ends, whole, waiting } = this;
    const energy = this.launch(ends[1]);
    ends[0].assign(ends[1]);
    ends[0].momentum.set(ends[1].momentum);
    ends[0].force.set(ends[1].force);
    whole.rho.set(ends[1].momentum);
    const result: Transition = { steps: 0, depth: 0, divergent: false, acceptance: 0 };
    let logWeight = 0;
    while (result.depth < this.maxDepth && 2 * result.steps + 1 <= maxSteps) {
      const side = rng.bits() < 0 ? 0 : 1;
      whole.first.set(ends[1 - side].momentum);
      whole.last.set(ends[side].momentum);
      const newLogWeight = this.extend(ends[side], side === 0 ? -this.stepSize : this.stepSize, energy, result);
      if (newLogWeight === -Infinity) break;
      // Favouring the new half over the old carries the chain further.
      if (rng.uniform() < Math.exp(newLogWeight - logWeight)) this.state.assign(this.proposal);
      logWeight = logAddExp(logWeight, newLogWeight);
      const { first, last, rho } = waiting[result.depth++];
      if (!join(whole, first, last, rho)) break;
    }
    result.acceptance /= Math.max(1, result.steps);
    return result;
  }

  /** The log Metropolis ratio of one leapfrog step with a fresh momentum, for one evaluation. The chain stays put. */
  trialStep(): number {
    const energy = this.launch(this.ends[1]);
    return energy - this.leapfrog(this.ends[1], this.stepSize);
  }

  /** Puts `end` at the chain's position with a fresh momentum, and returns its energy. */
  private launch(end: TrajectoryEnd): number {
    if (this.state.logDensity === -Infinity) throw new RangeError("the chain has no position yet; call moveTo first");
    end.assign(this.state);
    this.metric.whitenGradient(end.gradient, end.force);
    this.rng.normals(end.momentum);
    return 0.5 * dot(end.momentum, end.momentum) - end.logDensity;
  }

  /**
   * Makes 2^depth points beyond `end`, leaves one of them in `proposal` and their subtree in `waiting[depth]`, and
   * returns the log of their total weight: −Infinity if they diverge or make a U-turn among themselves.
   */
  private extend(end: TrajectoryEnd, step: number, energy: number, result: Transition): number {
    const { waiting } = this;
    const { momentum } = end;
    let logWeight = -Infinity;
    for (let leaf = 0; leaf < 1 << result.depth; leaf++) {
      const gain = energy - this.leapfrog(end, step);
      result.steps++;
      result.acceptance += gain > 0 ? 1 : Math.exp(gain);
      if (gain < -LARGEST_ENERGY_ERROR) {
        result.divergent = true;
        return -Infinity;
      }
      logWeight = logAddExp(logWeight, gain);
      if (leaf === 0 || this.rng.uniform() < Math.exp(gain - logWeight)) this.proposal.assign(end);

      // Each trailing 1 in the leaf's binary digits completes a subtree.
      let level = 0;
      let first: Float64Array = momentum;
      let rho: Float64Array = momentum;
      for (; (leaf >> level) & 1; level++) {
        if (!join(waiting[level], first, momentum, rho)) return -Infinity;
        first = waiting[level].first;
        rho = waiting[level].rho;
      }
      waiting[level].first.set(first);
      waiting[level].last.set(momentum);
      waiting[level].rho.set(rho);
    }
    return logWeight;
  }

  /** Returns the energy after the step: Infinity where the point is rejected. */
  protected leapfrog(end: PhasePoint, step: number): number {
    const { momentum, force } = end;
    addScaled(momentum, force, 0.5 * step);
    this.metric.advance(end.x, momentum, step);
    this.evaluate(end);
    this.metric.whitenGradient(end.gradient, force);
    addScaled(momentum, force, 0.5 * step);
    const energy = 0.5 * dot(momentum, momentum) - end.logDensity;
    return Number.isFinite(energy) ? energy : Infinity;
  }

  private evaluate(at: Omit<ChainState, "assign">): void {
    this.evaluations++;
    at.logDensity = this.density(at.x, at.gradient);
  }
}

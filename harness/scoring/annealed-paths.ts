import { allocateEvaluations, type Evaluations, markRejected, type Target } from "../../models/target.ts";
import { addScaled, dot } from "../../numerics/linear-algebra/vector.ts";
import type { Random } from "../../numerics/random/random.ts";

/** A quarter turn makes a standard normal forget where it was. */
const TRAJECTORY = Math.PI / 2;
const LEAPS = [1, 2, 3, 5, 8, 16];

/** Points z, with r(z) = log p(z) − log N(z; 0, I) and its gradient. */
interface PathState extends Evaluations {
  points: Float64Array;
}

/**
 * Paths through the densities N(z; 0, I) exp(β r(z)), as β goes from 0 to 1 or back. By Crooks's identity, the work
 * Σ Δβ r of paths in the two directions can stand in a bridge for the log ratio at draws of the two ends. With one
 * stage it is that log ratio.
 */
export class AnnealedPaths {
  evaluations = 0;
  stages = 1;
  private leaps = 0;
  private readonly target: Target;
  private readonly rng: Random;

  /** `target` should be about as wide as a standard normal in every direction. */
  constructor(target: Target, rng: Random) {
    this.target = target;
    this.rng = rng;
  }

  /** The evaluations that one path takes. */
  get cost(): number {
    return 1 + (this.stages - 1) * this.leaps;
  }

  /** Chooses the leapfrog steps of a move, for the fewest evaluations per independent draw of the target. */
  tune(draws: Float64Array): void {
    let best = { leaps: 0, cost: Infinity };
    for (this.leaps of LEAPS) {
      if (this.leaps > best.cost) break;
      const accepted = Math.max(1e-3, this.move(this.stateAt(draws.slice(), true), 1));
      const cost = (this.leaps * (2 - accepted)) / accepted;
      if (cost < best.cost) best = { leaps: this.leaps, cost };
    }
    this.leaps = best.leaps;
  }

  /** The work of `count` paths from the standard normal. */
  forward(count: number): Float64Array {
    return this.work(this.rng.normals(new Float64Array(count * this.target.dim)), (stage) => stage);
  }

  /** The work of a path from each of the target's draws. */
  backward(draws: Float64Array): Float64Array {
    return this.work(draws.slice(), (stage) => this.stages - stage);
  }

  private work(points: Float64Array, position: (stage: number) => number): Float64Array {
    const { stages } = this;
    // The log ratio varies most at either end, where one density's tails are the other's blind spot.
    const beta = (stage: number): number => Math.sin((Math.PI * position(stage)) / (2 * stages)) ** 2;
    const state = this.stateAt(points, stages > 1);
    const work = new Float64Array(state.logDensity.length);
    for (let stage = 1; stage <= stages; stage++) {
      addScaled(work, state.logDensity, Math.abs(beta(stage) - beta(stage - 1)));
      if (stage < stages) this.move(state, beta(stage));
    }
    return work;
  }

  private stateAt(points: Float64Array, withGradient: boolean): PathState {
    const state = { points, ...allocateEvaluations(points.length / this.target.dim, this.target.dim) };
    this.evaluate(state, withGradient);
    return state;
  }

  private evaluate({ points, logDensity, gradient }: PathState, withGradient = true): void {
    const { dim } = this.target;
    this.target.evaluate(points, logDensity, withGradient ? gradient : undefined);
    this.evaluations += logDensity.length;
    for (let i = 0; i < logDensity.length; i++) {
      logDensity[i] += this.energy(points, i) + 0.5 * dim * Math.log(2 * Math.PI);
    }
    if (withGradient) addScaled(gradient, points, 1);
    markRejected(dim, logDensity, gradient);
  }

  private energy(rows: Float64Array, i: number): number {
    const row = rows.subarray(i * this.target.dim, (i + 1) * this.target.dim);
    return 0.5 * dot(row, row);
  }

  /** One move of Hamiltonian Monte Carlo, whose Gaussian part is an exact rotation. Gives the share accepted. */
  private move(state: PathState, beta: number): number {
    const { dim } = this.target;
    const step = TRAJECTORY / this.leaps;
    const [cos, sin] = [Math.cos(step), Math.sin(step)];
    const end = {
      points: state.points.slice(),
      logDensity: state.logDensity.slice(),
      gradient: state.gradient.slice(),
    };
    const momentum = this.rng.normals(new Float64Array(end.points.length));
    const total = (i: number): number =>
      this.energy(end.points, i) + this.energy(momentum, i) - beta * end.logDensity[i];
    const before = end.logDensity.map((_, i) => total(i));
    for (let leap = 0; leap < this.leaps; leap++) {
      const { points, gradient } = end;
      for (let at = 0; at < points.length; at++) {
        const kicked = momentum[at] + 0.5 * step * beta * gradient[at];
        momentum[at] = cos * kicked - sin * points[at];
        points[at] = cos * points[at] + sin * kicked;
      }
      this.evaluate(end);
      addScaled(momentum, gradient, 0.5 * step * beta);
    }
    let accepted = 0;
    for (let i = 0; i < before.length; i++) {
      if (!(Math.log(this.rng.uniform()) < before[i] - total(i))) continue;
      state.points.set(end.points.subarray(i * dim, (i + 1) * dim), i * dim);
      state.gradient.set(end.gradient.subarray(i * dim, (i + 1) * dim), i * dim);
      state.logDensity[i] = end.logDensity[i];
      accepted++;
    }
    return accepted / before.length;
  }
}

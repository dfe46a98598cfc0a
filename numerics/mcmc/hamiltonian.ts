import type { BatchDensity } from "../distributions/density.ts";
import type { Random } from "../random/random.ts";

export const LEAPFROG_STEPS = 4;
const WANTED_ACCEPTANCE = 0.7;
/** One move in five takes steps up to this many times shorter, so that chains also move where the density is narrow. */
const SHORTEST = 30;

/** Hamiltonian Monte Carlo for many chains in step, on a density of roughly unit scale. */
export class Hamiltonian {
  /** A chain a row, moved in place. */
  readonly points: Float64Array;
  private readonly dim: number;
  private readonly logDensity: Float64Array;
  private readonly gradient: Float64Array;
  private readonly proposed: Float64Array;
  private readonly momentum: Float64Array;
  private readonly steps: Float64Array;
  private readonly energy: Float64Array;
  private stepSize: number;

  constructor(points: Float64Array, dim: number) {
    const count = points.length / dim;
    this.points = points;
    this.dim = dim;
    this.logDensity = new Float64Array(count);
    this.steps = new Float64Array(count);
    this.energy = new Float64Array(count);
    this.gradient = new Float64Array(points.length);
    this.proposed = new Float64Array(points.length);
    this.momentum = new Float64Array(points.length);
    this.stepSize = 0.5 * dim ** -0.125;
  }

  /** One transition that leaves `density` invariant. The step size follows the whole population's acceptance. */
  move(density: BatchDensity, rng: Random): void {
    const { dim, points, logDensity, gradient, proposed, momentum, steps, energy } = this;
    proposed.set(points);
    density.evaluate(proposed, logDensity, gradient);
    rng.normals(momentum);
    for (let i = 0; i < steps.length; i++) {
      const shortening = rng.uniform() < 0.2 ? SHORTEST ** -rng.uniform() : 0.6 + 0.4 * rng.uniform();
      steps[i] = this.stepSize * shortening;
      energy[i] = this.kinetic(i) - logDensity[i];
    }
    for (let leap = 0; leap < LEAPFROG_STEPS; leap++) {
      this.advance(momentum, gradient, leap === 0 ? 0.5 : 1);
      this.advance(proposed, momentum, 1);
      density.evaluate(proposed, leap === LEAPFROG_STEPS - 1 ? logDensity : undefined, gradient);
    }
    this.advance(momentum, gradient, 0.5);
    let accepted = 0;
    for (let i = 0; i < steps.length; i++) {
      if (!(Math.log(rng.uniform()) < energy[i] - this.kinetic(i) + logDensity[i])) continue;
      for (let j = i * dim; j < (i + 1) * dim; j++) points[j] = proposed[j];
      accepted++;
    }
    // Past 0.6, four steps carry a unit Gaussian's chain beyond the quarter turn that decorrelates it.
    this.stepSize = Math.min(0.6, this.stepSize * Math.exp(accepted / steps.length - WANTED_ACCEPTANCE));
  }

  private advance(state: Float64Array, rate: Float64Array, share: number): void {
    const { dim, steps } = this;
    for (let i = 0; i < steps.length; i++) {
      const step = share * steps[i];
      for (let j = i * dim; j < (i + 1) * dim; j++) state[j] += step * rate[j];
    }
  }

  private kinetic(i: number): number {
    let total = 0;
    for (let j = i * this.dim; j < (i + 1) * this.dim; j++) total += this.momentum[j] * this.momentum[j];
    return 0.5 * total;
  }
}

import { sum } from "../linear-algebra/vector.ts";
import type { Random } from "../random/random.ts";
import { resample } from "../random/resampling.ts";
import { type BatchDensity, logDensityOf } from "./density.ts";
import type { StudentT } from "./student-t.ts";

/** A normalised mixture of t densities: the proposal for importance sampling. */
export class TMixture implements BatchDensity {
  readonly dim: number;
  readonly components: readonly StudentT[];
  readonly shares: Float64Array;

  constructor(components: readonly StudentT[], weights: ArrayLike<number>) {
    const total = sum(weights);
    this.dim = components[0].dim;
    this.components = components;
    this.shares = Float64Array.from(weights, (weight) => weight / total);
  }

  /** This mixture with `share` of its mass handed to one more component. */
  with(component: StudentT, share: number): TMixture {
    return new TMixture([...this.components, component], [...this.shares.map((old) => (1 - share) * old), share]);
  }

  evaluate(points: Float64Array, logDensity: Float64Array | undefined, gradient?: Float64Array): void {
    const { dim } = this;
    const count = points.length / dim;
    const scores = gradient && this.components.map(() => new Float64Array(points.length));
    const parts = this.components.map((component, c) => {
      const part = new Float64Array(count);
      component.evaluate(points, part, scores?.[c]);
      return part;
    });
    this.toResponsibilities(parts, logDensity);
    if (!gradient || !scores) return;
    gradient.fill(0);
    for (const [c, score] of scores.entries()) {
      const part = parts[c];
      for (let i = 0; i < count; i++) for (let j = i * dim; j < (i + 1) * dim; j++) gradient[j] += part[i] * score[j];
    }
  }

  /** Each component gives its share of the draws, in one run. Estimates of a mean are unbiased, and vary less. */
  sample(count: number, rng: Random): Float64Array {
    const counts = new Int32Array(this.components.length);
    for (const c of resample(this.shares, count, rng)) counts[c]++;
    const points = new Float64Array(count * this.dim);
    let filled = 0;
    for (const [c, component] of this.components.entries()) {
      points.set(component.sample(counts[c], rng), filled);
      filled += counts[c] * this.dim;
    }
    return points;
  }

  /** One EM step towards weighted points. No component's share falls far below `leastShare`. */
  refitted(points: Float64Array, weights: Float64Array, leastShare: number): TMixture {
    const parts = this.components.map((component) => logDensityOf(component, points));
    this.toResponsibilities(parts, undefined);
    for (const part of parts) for (let i = 0; i < part.length; i++) part[i] *= weights[i];
    const total = sum(weights);
    return new TMixture(
      this.components.map((component, c) => component.refitted(points, parts[c], this.dim + 2)),
      parts.map((part) => Math.max(leastShare, sum(part) / total)),
    );
  }

  /** Turns each component's log density into its responsibility for the point. */
  private toResponsibilities(parts: Float64Array[], logDensity: Float64Array | undefined): void {
    const { shares } = this;
    for (let i = 0; i < parts[0].length; i++) {
      let greatest = -Infinity;
      for (let c = 0; c < parts.length; c++) greatest = Math.max(greatest, parts[c][i]);
      let total = 0;
      for (let c = 0; c < parts.length; c++) {
        parts[c][i] = shares[c] * Math.exp(parts[c][i] - greatest);
        total += parts[c][i];
      }
      for (let c = 0; c < parts.length; c++) parts[c][i] /= total;
      if (logDensity) logDensity[i] = greatest + Math.log(total);
    }
  }
}

import { backSubstitute } from "../linear-algebra/factorisations.ts";
import { asRows, type Matrix, matrix, rowRange } from "../linear-algebra/matrix.ts";
import { gammaRows } from "../random/gamma-rows.ts";
import type { Random } from "../random/random.ts";
import { Blender } from "./blend.ts";
import type { ProductOfT } from "./product.ts";

/**
 * q's exact Gibbs sampler: uₖ ~ Gamma(αₖ, rate 1 + ‖z−μₖ‖²), then z is Gaussian with precision 2Σuₖ Λₖ.
 * Each row of `points` is a chain, moved in place.
 */
export class Gibbs {
  readonly blender: Blender;
  private readonly q: ProductOfT;
  private readonly weights: Float64Array;
  private readonly gammas: Float64Array;

  constructor(q: ProductOfT) {
    this.q = q;
    this.blender = new Blender(q);
    this.weights = new Float64Array(q.alpha.length * this.blender.capacity);
    this.gammas = new Float64Array(q.alpha.length * this.blender.capacity);
  }

  sweep(points: Float64Array, sweeps: number, rng: Random): void {
    this.alternate(points, sweeps, rng);
  }

  /** The same steps with each draw replaced by its mean. That is EM, so every step climbs q. */
  climb(points: Float64Array, steps: number): void {
    this.alternate(points, steps, undefined);
  }

  private alternate(points: Float64Array, steps: number, rng: Random | undefined): void {
    const { dim, alpha } = this.q;
    const { capacity } = this.blender;
    const chains = asRows(points, dim);
    for (let first = 0; first < chains.rows; first += capacity) {
      const Z = rowRange(chains, first, Math.min(chains.rows, first + capacity));
      const [u, gammas] = [this.weights, this.gammas].map((data) =>
        matrix(alpha.length, Z.rows, data.subarray(0, alpha.length * Z.rows)),
      );
      if (!rng) for (let k = 0; k < alpha.length; k++) gammas.data.fill(alpha[k], k * Z.rows, (k + 1) * Z.rows);
      const move = (i: number, L: Matrix, h: Float64Array): void => {
        if (rng) for (let j = 0; j < dim; j++) h[j] += rng.normal();
        backSubstitute(L, h);
        for (let j = 0; j < dim; j++) Z.data[i * dim + j] = h[j];
      };
      for (let step = 0; step < steps; step++) {
        this.q.denominators(Z.data, u);
        if (rng) gammaRows(gammas, alpha, rng);
        for (let at = 0; at < u.data.length; at++) u.data[at] = (2 * gammas.data[at]) / u.data[at];
        this.blender.each(u, move);
      }
    }
  }
}

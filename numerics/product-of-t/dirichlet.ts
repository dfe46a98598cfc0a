import { logGamma } from "../distributions/special.ts";
import { gemm } from "../linear-algebra/blas.ts";
import { backSubstitute, logDiagonal } from "../linear-algebra/factorisations.ts";
import { addToRows, asRows, fromRows, type Matrix, matrix, row } from "../linear-algebra/matrix.ts";
import { dot } from "../linear-algebra/vector.ts";
import { gammaRows } from "../random/gamma-rows.ts";
import type { Random } from "../random/random.ts";
import { Blender } from "./blend.ts";
import { ProductOfT } from "./product.ts";

export interface WeightedDraws {
  points: Float64Array;
  /** log C(w), in full: the weights' mean estimates q's normaliser. −Infinity where Λ(w) is singular. */
  logWeights: Float64Array;
}

/** The paper's sampler: w ~ Dirichlet(α), then z from the t density of that blend, with importance weight C(w). */
export function dirichletDraws(q: ProductOfT, count: number, rng: Random): WeightedDraws {
  const draws = { points: new Float64Array(count * q.dim), logWeights: new Float64Array(count) };
  new DirichletSampler(q).fill(draws.logWeights, draws.points, rng);
  return draws;
}

/** The weights alone, which is all that the normaliser needs. */
export function dirichletLogWeights(q: ProductOfT, count: number, rng: Random): Float64Array {
  const logWeights = new Float64Array(count);
  new DirichletSampler(q).fill(logWeights, undefined, rng);
  return logWeights;
}

/** The sampler for one product, for callers that draw from it more than once or bring their own buffers. */
export class DirichletSampler {
  /** σ²(w) is a difference of squares, which cancels far from the origin. So the work is done about this point. */
  private readonly centre: Float64Array;
  private readonly q: ProductOfT;
  private readonly blender: Blender;
  /** A row of ones, and a row of ‖μₖ‖² in Λₖ's norm. */
  private readonly terms: Matrix;

  constructor(q: ProductOfT) {
    if (!(q.nu > 0)) throw new RangeError(`a product with ν = ${q.nu} is improper, so it cannot be sampled`);
    this.centre = new Blender(q).centre() ?? new Float64Array(q.dim);
    const experts = q.experts.map(({ factor, offset }) => ({
      factor,
      offset: offset.map((b, r) => b - dot(row(factor, r), this.centre)),
    }));
    this.q = new ProductOfT(experts, q.alpha);
    this.blender = new Blender(this.q);
    this.terms = fromRows([experts.map(() => 1), experts.map(({ offset }) => dot(offset, offset))]);
  }

  fill(logWeights: Float64Array, points: Float64Array | undefined, rng: Random): void {
    const { dim, nu, alpha } = this.q;
    const logConstant = (dim / 2) * Math.log(Math.PI) + logGamma(nu / 2) - logGamma((nu + dim) / 2);
    const { capacity } = this.blender;
    const [gammas, sums] = [alpha.length, 2].map((rows) => new Float64Array(rows * capacity));
    const halfChiSquares = matrix(1, capacity);
    const noise = new Float64Array(capacity * dim);
    let first = 0;
    let count = 0;
    // The gammas are blended as they are. Dividing by their total T would divide L and h by √T.
    const visit = (i: number, L: Matrix, h: Float64Array): void => {
      const total = sums[i];
      const spread = 1 + Math.max(0, sums[count + i] - dot(h, h)) / total; // 1 + σ²(w)
      logWeights[first + i] = logConstant - logDiagonal(L, 1 / Math.sqrt(total)) - (nu / 2) * Math.log(spread);
      if (!points) return;
      const radius = Math.sqrt((total * spread) / (2 * halfChiSquares.data[i]));
      for (let j = 0; j < dim; j++) h[j] += radius * noise[i * dim + j];
      backSubstitute(L, h);
      for (let j = 0; j < dim; j++) points[(first + i) * dim + j] = h[j];
    };
    logWeights.fill(-Infinity);
    points?.fill(0);
    for (; first < logWeights.length; first += capacity) {
      count = Math.min(capacity, logWeights.length - first);
      const w = matrix(alpha.length, count, gammas.subarray(0, alpha.length * count));
      gammaRows(w, alpha, rng);
      gemm(matrix(2, count, sums.subarray(0, 2 * count)), this.terms, w);
      if (points) {
        gammaRows(halfChiSquares, Float64Array.of(nu / 2), rng);
        rng.normals(noise);
      }
      this.blender.each(w, visit);
    }
    if (points) addToRows(asRows(points, dim), this.centre);
  }
}

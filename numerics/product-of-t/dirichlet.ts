import { backSubstitute, logDiagonal } from "../factorisations.ts";
import { gammaRows } from "../gamma-rows.ts";
import { addToRows, asRows, type Matrix, matrix, row, rowRange } from "../matrix.ts";
import type { Random } from "../random.ts";
import { logGamma } from "../special.ts";
import { dot } from "../vector.ts";
import { Blender } from "./blend.ts";
import { ProductOfT } from "./product.ts";

const BLOCK = 128;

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
  /** ‖μₖ‖² in Λₖ's norm. */
  private readonly squares: Float64Array;

  constructor(q: ProductOfT) {
    if (!(q.nu > 0)) throw new RangeError(`a product with ν = ${q.nu} is improper, so it cannot be sampled`);
    this.centre = blendedCentre(q);
    const experts = q.experts.map(({ factor, offset }) => ({
      factor,
      offset: offset.map((b, r) => b - dot(row(factor, r), this.centre)),
    }));
    this.q = new ProductOfT(experts, q.alpha);
    this.blender = new Blender(this.q);
    this.squares = Float64Array.from(experts, ({ offset }) => dot(offset, offset));
  }

  fill(logWeights: Float64Array, points: Float64Array | undefined, rng: Random): void {
    const { dim, nu, alpha } = this.q;
    const logConstant = (dim / 2) * Math.log(Math.PI) + logGamma(nu / 2) - logGamma((nu + dim) / 2);
    const block = matrix(BLOCK, alpha.length);
    const meanSquares = new Float64Array(BLOCK);
    const halfChiSquares = matrix(BLOCK, 1);
    const halfNu = Float64Array.of(nu / 2);
    let first = 0;
    const visit = (i: number, L: Matrix, h: Float64Array): void => {
      const spread = 1 + Math.max(0, meanSquares[i] - dot(h, h)); // 1 + σ²(w)
      logWeights[first + i] = logConstant - logDiagonal(L) - (nu / 2) * Math.log(spread);
      if (!points) return;
      const radius = Math.sqrt(spread / (2 * halfChiSquares.data[i]));
      for (let j = 0; j < dim; j++) h[j] += radius * rng.normal();
      backSubstitute(L, h);
      for (let j = 0; j < dim; j++) points[(first + i) * dim + j] = h[j];
    };
    logWeights.fill(-Infinity);
    points?.fill(0);
    for (; first < logWeights.length; first += BLOCK) {
      const w = rowRange(block, 0, Math.min(BLOCK, logWeights.length - first));
      gammaRows(w, alpha, rng);
      normaliseRows(w, this.squares, meanSquares);
      if (points) gammaRows(halfChiSquares, halfNu, rng);
      this.blender.each(w, visit);
    }
    if (points) addToRows(asRows(points, dim), this.centre);
  }
}

/** μ(w) at the mean of w, or the origin where Λ is singular there. */
function blendedCentre(q: ProductOfT): Float64Array {
  const centre = new Float64Array(q.dim);
  new Blender(q).each(matrix(1, q.alpha.length, q.alpha), (_, L, h) => {
    backSubstitute(L, h);
    centre.set(h);
  });
  return centre;
}

/** Scales each row to sum to one, and writes the mean of `values` under it. */
function normaliseRows({ rows, cols, data }: Matrix, values: Float64Array, means: Float64Array): void {
  for (let i = 0; i < rows; i++) {
    const base = i * cols;
    let total = 0;
    for (let k = 0; k < cols; k++) total += data[base + k];
    const scale = 1 / total;
    let mean = 0;
    for (let k = 0; k < cols; k++) {
      // Subnormal numbers slow a GEMM a hundredfold.
      const w = data[base + k] > 1e-200 ? data[base + k] * scale : 0;
      data[base + k] = w;
      mean += w * values[k];
    }
    means[i] = mean;
  }
}

import { logGammaRatio } from "../distributions/special.ts";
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

/** The paper's sampler (equations 23 to 25): w ~ Dirichlet(α), then z from that blend's t density, with weight C(w). */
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

/**
 * The sampler for one product, for callers that draw from it more than once or bring their own buffers.
 *
 * The Feynman identity (the paper's equations 7 to 9) is Π Aₖ^(−αₖ) = E[(Σwₖ Aₖ)^(−Σα)], for w ~ Dirichlet(α). With
 * Aₖ = 1 + ‖z − μₖ‖², completing the square makes the product a mixture over w of t densities (equation 16), each with
 * ν degrees of freedom, location μ(w) and inverse scale Ω(w). Squares are in the norm of the Λ that goes with their μ.
 */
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
    // The part of C(w) that does not depend on w, once Ω(w)'s factor of ν has cancelled that of (πν)^(D/2).
    const logConstant = (dim / 2) * Math.log(Math.PI) - logGammaRatio(nu / 2, dim / 2);
    const { capacity } = this.blender;
    const [gammaBuffer, sumBuffer] = [alpha.length, 2].map((rows) => new Float64Array(rows * capacity));
    const halfChiSquares = matrix(1, capacity);
    const noise = new Float64Array(capacity * dim);
    let first = 0;
    let count = 0;
    // A Dirichlet draw is w = γ/T, for gamma draws γₖ with total T. The γₖ are blended as they are, so
    // LLᵀ = TΛ(w) and h = Lᵀμ(w).
    const visit = (i: number, L: Matrix, h: Float64Array): void => {
      const total = sumBuffer[i]; // T
      const expertSquares = sumBuffer[count + i]; // T Σwₖ‖μₖ‖²
      const blendSquare = dot(h, h); // T‖μ(w)‖²
      // Equation 14: σ²(w) = Σwₖ‖μₖ − μ(w)‖² = Σwₖ‖μₖ‖² − ‖μ(w)‖².
      const sigmaSquared = Math.max(0, expertSquares - blendSquare) / total;
      const halfLogDeterminant = logDiagonal(L, 1 / Math.sqrt(total)); // ½ log|Λ(w)|
      // The importance weights, equation 20: C(w) ∝ |Λ(w)|^(−1/2) (1 + σ²(w))^(−ν/2).
      logWeights[first + i] = logConstant - halfLogDeterminant - (nu / 2) * Math.log1p(sigmaSquared);
      if (!points) return;
      // Equation 24: z = μ(w) + √(ν/χ²) Ω(w)^(−1/2) × noise, where Ω(w) = νΛ(w)/(1 + σ²(w)) by equation 15.
      const radius = Math.sqrt((total * (1 + sigmaSquared)) / (2 * halfChiSquares.data[i]));
      for (let j = 0; j < dim; j++) h[j] += radius * noise[i * dim + j];
      backSubstitute(L, h);
      for (let j = 0; j < dim; j++) points[(first + i) * dim + j] = h[j];
    };
    logWeights.fill(-Infinity);
    points?.fill(0);
    for (; first < logWeights.length; first += capacity) {
      count = Math.min(capacity, logWeights.length - first);
      const gammas = matrix(alpha.length, count, gammaBuffer.subarray(0, alpha.length * count));
      gammaRows(gammas, alpha, rng);
      gemm(matrix(2, count, sumBuffer.subarray(0, 2 * count)), this.terms, gammas);
      if (points) {
        gammaRows(halfChiSquares, Float64Array.of(nu / 2), rng);
        rng.normals(noise);
      }
      this.blender.each(gammas, visit);
    }
    if (points) addToRows(asRows(points, dim), this.centre);
  }
}

import { gemm, solveRows, syrk } from "../../numerics/linear-algebra/blas.ts";
import { choleskyInPlace, upperCholeskyInPlace } from "../../numerics/linear-algebra/factorisations.ts";
import { addToDiagonal, clearUpper, type Matrix, matrix } from "../../numerics/linear-algebra/matrix.ts";
import { SquareRoot } from "../../numerics/linear-algebra/square-root.ts";
import { addScaled, scaleBy } from "../../numerics/linear-algebra/vector.ts";
import { Gaussian } from "./gaussian.ts";

/**
 * The match step of batch and match (Cai et al. 2024), with buffers for batches of B draws in D dimensions.
 *
 * The batch step gives the draws' mean z̄ and covariance C, and the scores' mean ḡ and covariance Γ. The match step
 * commutes with affine maps, so it is taken where μ = 0 and Σ = I. Units then never meet, and no jitter is needed.
 * With ω = λ/(1+λ), it is
 *
 *   U = λΓ + ωḡḡᵀ  and  V = I + λC + ωz̄z̄ᵀ = LLᵀ
 *   Σ′ = 2L(I + √(I + 4LᵀUL))⁻¹Lᵀ, which solves the quadratic matrix equation Σ′UΣ′ + Σ′ = V
 *   μ′ = ω(Σ′ḡ + z̄)
 */
export class BamUpdate {
  private readonly squareRoot: SquareRoot;
  /** D×D */
  private readonly square: Matrix;
  /** (B+1)×D */
  private roots = matrix(0, 0);
  private whitened = matrix(0, 0);
  /** 1×D */
  private readonly zBar: Matrix;
  private readonly gBar: Matrix;
  private readonly scratch: Matrix;

  constructor(dim: number) {
    this.squareRoot = new SquareRoot(dim);
    this.square = matrix(dim, dim);
    this.zBar = matrix(1, dim);
    this.gBar = matrix(1, dim);
    this.scratch = matrix(1, dim);
  }

  /**
   * The next Gaussian, from draws of q, as their whitened coordinates `noise`, and the target's `scores` at them.
   * Undefined when rounding or overflow leaves no valid covariance.
   */
  from(q: Gaussian, { noise, scores }: { noise: Matrix; scores: Matrix }, lambda: number): Gaussian | undefined {
    const { rows: B, cols: D } = noise;
    if (this.roots.rows !== B + 1) [this.roots, this.whitened] = [matrix(B + 1, D), matrix(B + 1, D)];

    const L = this.factorOfV(noise, lambda);
    if (!L) return undefined;
    // L in the model's own coordinates. One product with it whitens the scores and multiplies them by L.
    const outerL = gemm(matrix(D, D), q.factor, L);
    const R = this.factorOfDenominator(scores, outerL, lambda);
    if (!R) return undefined;
    // The covariance update: Σ′ = L(RᵀR)⁻¹Lᵀ, so its factor is LR⁻¹.
    const factor = solveRows(R, outerL, { transposed: true });
    const next = new Gaussian(this.nextMean(q, factor, lambda), factor);
    return next.isFinite ? next : undefined;
  }

  /** L, where LLᵀ = V = I + λC + ωz̄z̄ᵀ. It sets z̄, and L is good until `square` is next used. */
  private factorOfV(noise: Matrix, lambda: number): Matrix | undefined {
    const drawRoots = stackRoots(this.roots, noise, this.zBar.data, lambda);
    const V = syrk(this.square, drawRoots, { alpha: lambda / noise.rows });
    addToDiagonal(V, 1);
    if (!choleskyInPlace(V)) return undefined;
    clearUpper(V);
    return V;
  }

  /** R, where RᵀR = ½(I + √(I + 4LᵀUL)) and U = λΓ + ωḡḡᵀ. It sets ḡ. */
  private factorOfDenominator(scores: Matrix, outerL: Matrix, lambda: number): Matrix | undefined {
    const scoreRoots = stackRoots(this.roots, scores, this.gBar.data, lambda);
    const scoreRootsTimesL = gemm(this.whitened, scoreRoots, outerL);
    const radicand = syrk(this.square, scoreRootsTimesL, { alpha: (4 * lambda) / scores.rows });
    addToDiagonal(radicand, 1);
    const denominator = this.squareRoot.of(radicand);
    addToDiagonal(denominator, 1);
    scaleBy(denominator.data, 0.5);
    return upperCholeskyInPlace(denominator) ? denominator : undefined;
  }

  /** The mean update, in the model's own coordinates: μ′ = μ + ω(z̄ − μ) + ωΣ′ḡ, where `factor` is that of Σ′. */
  private nextMean(q: Gaussian, factor: Matrix, lambda: number): Float64Array {
    const omega = lambda / (1 + lambda);
    const towardsDraws = gemm(matrix(1, q.dim), this.zBar, q.factor, { transposeB: true, alpha: omega });
    const whitenedScore = gemm(this.scratch, this.gBar, factor);
    const mean = gemm(towardsDraws, whitenedScore, factor, { transposeB: true, alpha: omega, beta: 1 }).data;
    addScaled(mean, q.mean, 1);
    return mean;
  }
}

/**
 * Fills `out` with the rows of a matrix A for which (λ/B)AᵀA = λ Cov(X) + ωx̄x̄ᵀ: X's B rows less their mean x̄, then
 * a multiple of x̄. It also writes x̄ to `mean`.
 */
function stackRoots(out: Matrix, { rows, cols, data }: Matrix, mean: Float64Array, lambda: number): Matrix {
  const stacked = out.data;
  const meanWeight = Math.sqrt(rows / (1 + lambda));
  for (let j = 0; j < cols; j++) {
    let total = 0;
    for (let at = j; at < rows * cols; at += cols) total += data[at];
    const centre = total / rows;
    for (let at = j; at < rows * cols; at += cols) stacked[at] = data[at] - centre;
    mean[j] = centre;
    stacked[rows * cols + j] = meanWeight * centre;
  }
  return out;
}

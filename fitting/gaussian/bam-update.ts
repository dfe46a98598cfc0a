import { gemm, multiply, solveRows, syrk, timesLower } from "../../numerics/linear-algebra/blas.ts";
import { choleskyInPlace, symmetricEigen, upperCholeskyInPlace } from "../../numerics/linear-algebra/factorisations.ts";
import { addToDiagonal, clearUpper, copy, type Matrix, matrix, row } from "../../numerics/linear-algebra/matrix.ts";
import { SquareRoot } from "../../numerics/linear-algebra/square-root.ts";
import { addScaled, norm, scaleBy } from "../../numerics/linear-algebra/vector.ts";
import { Gaussian } from "./gaussian.ts";
import type { AcceptedDraws } from "./gaussian-batch.ts";

/** A batch's whitened coordinates, and the target's scores there. */
type Draws = Pick<AcceptedDraws, "noise" | "scores">;

/**
 * The low-rank solver is the quicker `from` this many dimensions, if they are `ratio` times the batch. It is accurate while
 * its eigenvalues stay under `mostEigenvalue`, and each new conditional variance is `margin` times its rounding error.
 */
const LOW_RANK = { from: 100, ratio: 1.5, mostEigenvalue: 1e15, margin: 1e5 };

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
  from(q: Gaussian, { noise, scores }: Draws, lambda: number): Gaussian | undefined {
    const { rows: B, cols: D } = noise;
    if (this.roots.rows !== B + 1) [this.roots, this.whitened] = [matrix(B + 1, D), matrix(B + 1, D)];
    const isLowRank = D > LOW_RANK.from && D > LOW_RANK.ratio * (B + 1);
    const draws = { noise, scores };
    const factor = (isLowRank && this.lowRankFactor(q, draws, lambda)) || this.denseFactor(q, draws, lambda);
    if (!factor) return undefined;
    const next = new Gaussian(this.nextMean(q, factor, lambda), factor);
    return next.isFinite ? next : undefined;
  }

  /** The factor of Σ′, in the model's own coordinates. */
  private denseFactor(q: Gaussian, { noise, scores }: Draws, lambda: number): Matrix | undefined {
    const L = this.factorOfV(noise, lambda);
    if (!L) return undefined;
    // L in the model's own coordinates. One product with it whitens the scores and multiplies them by L.
    const outerL = gemm(matrix(q.dim, q.dim), q.factor, L);
    const R = this.factorOfDenominator(scores, outerL, lambda);
    if (!R) return undefined;
    // The covariance update: Σ′ = L(RᵀR)⁻¹Lᵀ, so its factor is LR⁻¹.
    return solveRows(R, outerL, { transposed: true });
  }

  /**
   * The same from a (B+1)×(B+1) eigenproblem, by their low-rank solver. With U = QᵀQ,
   *
   *   Σ′ = V − NᵀN,  where  N = 2(I + √(I + 4QVQᵀ))⁻¹QV
   *
   * Undefined where that difference cancels to rounding, as it does when a variance falls by many orders in one step.
   */
  private lowRankFactor(q: Gaussian, { noise, scores }: Draws, lambda: number): Matrix | undefined {
    const { rows: B, cols: D } = noise;
    const scoreRoots = stackRoots(this.roots, scores, this.gBar.data, lambda);
    const Q = gemm(this.whitened, scoreRoots, q.factor, { alpha: Math.sqrt(lambda / B) });
    // V = I + (λ/B)AᵀA
    const A = stackRoots(this.roots, noise, this.zBar.data, lambda);
    const QV = gemm(copy(Q), multiply(Q, A, { transposeB: true }), A, { alpha: lambda / B, beta: 1 });
    const { values, vectors } = symmetricEigen(multiply(QV, Q, { transposeB: true }));
    if (!(values[B] < LOW_RANK.mostEigenvalue)) return undefined;
    for (let k = 0; k <= B; k++) scaleBy(row(vectors, k), 2 / (1 + Math.sqrt(1 + 4 * Math.max(0, values[k]))));
    const covariance = syrk(this.square, A, { alpha: lambda / B });
    addToDiagonal(covariance, 1);
    const rounding = Number.EPSILON * norm(A.data) ** 2 * (lambda / B);
    syrk(covariance, multiply(vectors, QV), { alpha: -1, beta: 1 });
    if (!choleskyInPlace(covariance)) return undefined;
    for (let j = 0; j < D; j++) if (covariance.data[j * (D + 1)] ** 2 < LOW_RANK.margin * rounding) return undefined;
    return timesLower(copy(q.factor), covariance);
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

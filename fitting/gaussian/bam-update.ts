import { gemm, solveRows, syrk } from "../../numerics/linear-algebra/blas.ts";
import { choleskyInPlace, upperCholeskyInPlace } from "../../numerics/linear-algebra/factorisations.ts";
import { addToDiagonal, clearUpper, type Matrix, matrix } from "../../numerics/linear-algebra/matrix.ts";
import { SquareRoot } from "../../numerics/linear-algebra/square-root.ts";
import { addScaled, scaleBy } from "../../numerics/linear-algebra/vector.ts";
import { Gaussian } from "./gaussian.ts";

/**
 * The match step of batch and match (Cai et al. 2024), with buffers for batches of B draws in D dimensions.
 *
 * The step commutes with affine maps, so it is taken where μ = 0 and Σ = I. Units then never meet, and no jitter is
 * needed. With ω = λ/(1+λ), U = λΓ + ωḡḡᵀ and V = I + λC + ωz̄z̄ᵀ = LLᵀ, the solution of ΣUΣ + Σ = V is
 * Σ = 2L(I + √(I + 4LᵀUL))⁻¹Lᵀ.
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
    const { square, zBar, gBar, scratch } = this;
    const { rows: B, cols: D } = noise;
    if (this.roots.rows !== B + 1) [this.roots, this.whitened] = [matrix(B + 1, D), matrix(B + 1, D)];
    const { roots, whitened } = this;
    const omega = lambda / (1 + lambda);
    const meanWeight = Math.sqrt(B / (1 + lambda));

    const V = syrk(square, stackRoots(roots, noise, zBar.data, meanWeight), { alpha: lambda / B });
    addToDiagonal(V, 1);
    if (!choleskyInPlace(V)) return undefined;
    clearUpper(V);
    // L in the coordinates outside. The scores are whitened and multiplied by L in one product with it.
    const factor = gemm(matrix(D, D), q.factor, V);
    gemm(whitened, stackRoots(roots, scores, gBar.data, meanWeight), factor);
    addToDiagonal(syrk(square, whitened, { alpha: (4 * lambda) / B }), 1);
    const S = this.squareRoot.of(square);
    addToDiagonal(S, 1);
    scaleBy(S.data, 0.5);
    if (!upperCholeskyInPlace(S)) return undefined;
    solveRows(S, factor, { transposed: true });

    // μ′ = μ + ω(Σ′ḡ + z̄ − μ)
    const mean = gemm(matrix(1, D), zBar, q.factor, { transposeB: true, alpha: omega });
    gemm(mean, gemm(scratch, gBar, factor), factor, { transposeB: true, alpha: omega, beta: 1 });
    addScaled(mean.data, q.mean, 1);
    const next = new Gaussian(mean.data, factor);
    return next.isFinite ? next : undefined;
  }
}

/** Fills `out` with X's rows less their mean, then `meanWeight` times that mean, which it also writes to `mean`. */
function stackRoots(out: Matrix, { rows, cols, data }: Matrix, mean: Float64Array, meanWeight: number): Matrix {
  const stacked = out.data;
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

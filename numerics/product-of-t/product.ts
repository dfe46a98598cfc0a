import { gemm, multiply, solveRows } from "../blas.ts";
import { fastLog } from "../fast-log.ts";
import { asRows, identity, type Matrix, matrix, rowRange, transpose } from "../matrix.ts";
import { sum } from "../vector.ts";
import { type Expert, substitute } from "./expert.ts";

/** Values of Uz held at once: few enough to stay in the cache, enough for a GEMM to run at speed. */
const BLOCK_VALUES = 2 ** 15;
const LEAST_BLOCK = 64;

/** Coordinates x with z = centre + factor × x. `factor` is lower triangular. */
export interface Frame {
  readonly centre: Float64Array;
  readonly factor: Matrix;
}

/** q(z) ∝ Π [1 + ‖Uₖz − bₖ‖²]^(−αₖ), unnormalised. Experts of zero weight are dropped. */
export class ProductOfT {
  readonly dim: number;
  readonly experts: readonly Expert[];
  readonly alpha: Float64Array;
  /** The degrees of freedom, 2Σα − D. */
  readonly nu: number;
  /** Every expert's U, stacked. Expert k has the rows from `starts[k]` up to `starts[k + 1]`. */
  readonly factors: Matrix;
  readonly offsets: Float64Array;
  readonly starts: Int32Array;
  private scratch: Matrix | undefined;

  constructor(experts: readonly Expert[], alpha: ArrayLike<number>) {
    const weights = Float64Array.from(alpha);
    if (experts.length === 0 || weights.length !== experts.length) {
      throw new RangeError(
        `a product needs experts and a weight for each, not ${experts.length} and ${weights.length}`,
      );
    }
    if (!weights.every((a) => a >= 0 && a < Infinity)) throw new RangeError("weights must be finite and not negative");
    this.dim = experts[0].factor.cols;
    if (experts.some(({ factor, offset }) => factor.cols !== this.dim || offset.length !== factor.rows)) {
      throw new RangeError("the experts of a product must share one dimension");
    }
    this.experts = experts.filter((_, k) => weights[k] > 0);
    this.alpha = weights.filter((a) => a > 0);
    this.nu = 2 * sum(this.alpha) - this.dim;
    this.starts = new Int32Array(this.experts.length + 1);
    for (const [k, { factor }] of this.experts.entries()) this.starts[k + 1] = this.starts[k] + factor.rows;
    this.factors = matrix(this.starts[this.experts.length], this.dim);
    this.offsets = new Float64Array(this.factors.rows);
    for (const [k, { factor, offset }] of this.experts.entries()) {
      this.factors.data.set(factor.data, this.starts[k] * this.dim);
      this.offsets.set(offset, this.starts[k]);
    }
  }

  /** The log density and the score at a row-major batch. Either may be left out. */
  evaluate(points: Float64Array, logDensity: Float64Array | undefined, gradient?: Float64Array): void {
    const { alpha, starts, offsets } = this;
    const count = points.length / this.dim;
    if ((logDensity && logDensity.length !== count) || (gradient && gradient.length !== points.length)) {
      throw new RangeError(`the output buffers do not fit ${count} points of dimension ${this.dim}`);
    }
    this.forBlocks(points, (Y, first) => {
      const y = Y.data;
      for (let i = 0; i < Y.rows; i++) {
        const base = i * Y.cols;
        let total = 0;
        for (let k = 0; k < alpha.length; k++) {
          const denominator = residualise(y, base, offsets, starts[k], starts[k + 1]);
          if (logDensity) total -= alpha[k] * fastLog(denominator);
          if (!gradient) continue;
          const pull = (-2 * alpha[k]) / denominator;
          for (let r = base + starts[k]; r < base + starts[k + 1]; r++) y[r] *= pull;
        }
        if (logDensity) logDensity[first + i] = total;
      }
      if (gradient) gemm(rowRange(asRows(gradient, this.dim), first, first + Y.rows), Y, this.factors);
    });
  }

  /** 1 + ‖Uₖz − bₖ‖² for each point (a row) and expert (a column). */
  denominators(points: Float64Array, out = matrix(points.length / this.dim, this.alpha.length)): Matrix {
    const { starts, offsets } = this;
    this.forBlocks(points, (Y, first) => {
      for (let i = 0; i < Y.rows; i++) {
        for (let k = 0; k < out.cols; k++) {
          out.data[(first + i) * out.cols + k] = residualise(Y.data, i * Y.cols, offsets, starts[k], starts[k + 1]);
        }
      }
    });
    return out;
  }

  /** The same function in the frame's coordinates x, where z = centre + factor × x. */
  inFrame({ centre, factor }: Frame): ProductOfT {
    return new ProductOfT(
      this.experts.map((expert) => substitute(expert, centre, factor)),
      this.alpha,
    );
  }

  /** The inverse of `inFrame`. */
  outOfFrame({ centre, factor }: Frame): ProductOfT {
    const inverseTransposed = solveRows(factor, identity(this.dim));
    const origin = multiply(matrix(1, this.dim, centre), inverseTransposed, { alpha: -1 });
    return this.inFrame({ centre: origin.data, factor: transpose(inverseTransposed) });
  }

  /** Calls `visit` with Uz for one block of points after another. */
  private forBlocks(points: Float64Array, visit: (Y: Matrix, first: number) => void): void {
    const Z = asRows(points, this.dim);
    const width = this.factors.rows;
    this.scratch ??= matrix(Math.max(LEAST_BLOCK, Math.floor(BLOCK_VALUES / (width + 1))), width);
    for (let first = 0; first < Z.rows; first += this.scratch.rows) {
      const end = Math.min(Z.rows, first + this.scratch.rows);
      const Y = rowRange(this.scratch, 0, end - first);
      visit(gemm(Y, rowRange(Z, first, end), this.factors, { transposeB: true }), first);
    }
  }
}

/** Turns one expert's stretch of Uz into Uz − b, and returns 1 + its squared length. */
function residualise(y: Float64Array, base: number, offsets: Float64Array, from: number, to: number): number {
  let denominator = 1;
  for (let r = from; r < to; r++) {
    const residual = y[base + r] - offsets[r];
    y[base + r] = residual;
    denominator += residual * residual;
  }
  return denominator;
}

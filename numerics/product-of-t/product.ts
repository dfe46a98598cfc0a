import { gemm, multiply, solveRows } from "../linear-algebra/blas.ts";
import { asRows, identity, type Matrix, matrix, rowRange, transpose } from "../linear-algebra/matrix.ts";
import { sum } from "../linear-algebra/vector.ts";
import { type Expert, substitute } from "./expert.ts";
import { MOST_POINTS, POINT_STEP, ResidualBlock } from "./residual-block.ts";

/** Values of Uz held at once: few enough to stay in the cache, enough for a GEMM to run at speed. */
const BLOCK_VALUES = 2 ** 15;
const LEAST_BLOCK = 64;

/** Coordinates x with z = centre + factor × x. `factor` is lower triangular. */
export interface Frame {
  readonly centre: Float64Array;
  readonly factor: Matrix;
}

/**
 * The product of experts (the paper's equations 2 and 4), unnormalised: q(z) ∝ Π [1 + ‖Uₖz − bₖ‖²]^(−αₖ). Experts of
 * zero weight are dropped.
 */
export class ProductOfT {
  readonly dim: number;
  readonly experts: readonly Expert[];
  readonly alpha: Float64Array;
  /** The degrees of freedom, 2Σα − D: equation 13. */
  readonly nu: number;
  /** Every expert's U, stacked. Expert k has the rows from `starts[k]` up to `starts[k + 1]`. */
  readonly factors: Matrix;
  readonly offsets: Float64Array;
  readonly starts: Int32Array;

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
    const { dim, alpha, starts } = this;
    const count = points.length / dim;
    if ((logDensity && logDensity.length !== count) || (gradient && gradient.length !== points.length)) {
      throw new RangeError(`the output buffers do not fit ${count} points of dimension ${dim}`);
    }
    this.forBlocks(points, (block, Y, first, end) => {
      for (let k = 0; k < alpha.length; k++) {
        const rank = starts[k + 1] - starts[k];
        block.residualise(starts[k], rank);
        if (logDensity) block.addLog(starts[k], rank, alpha[k]);
        if (gradient) block.pull(starts[k], rank, alpha[k]);
      }
      logDensity?.set(block.logDensity.subarray(0, end - first), first);
      if (!gradient) return;
      const rows = gradient.subarray(first * dim, end * dim);
      const scores = gemm(padded(rows, Y.cols, dim), Y, this.factors, { transposeA: true });
      if (scores.data !== rows) rows.set(scores.data.subarray(0, rows.length));
    });
  }

  /** 1 + ‖Uₖz − bₖ‖² for each expert (a row) and point (a column). */
  denominators(points: Float64Array, out = matrix(this.alpha.length, points.length / this.dim)): Matrix {
    const { starts } = this;
    this.forBlocks(points, (block, _, first, end) => {
      const filled = block.denominators.subarray(0, end - first);
      for (let k = 0; k < out.rows; k++) {
        block.residualise(starts[k], starts[k + 1] - starts[k]);
        out.data.set(filled, k * out.cols + first);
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

  /** Calls `visit` with Y = Uz, a column a point, for one block of points after another. */
  private forBlocks(
    points: Float64Array,
    visit: (block: ResidualBlock, Y: Matrix, first: number, end: number) => void,
  ): void {
    const { dim, factors, offsets } = this;
    const Z = asRows(points, dim);
    const size = wholeSteps(Math.min(MOST_POINTS, Math.max(LEAST_BLOCK, BLOCK_VALUES / factors.rows)));
    const block = ResidualBlock.holding(offsets, size);
    for (let first = 0; first < Z.rows; first += size) {
      const end = Math.min(Z.rows, first + size);
      const Y = block.start(factors.rows, wholeSteps(end - first));
      gemm(Y, factors, padded(rowRange(Z, first, end).data, Y.cols, dim), { transposeB: true });
      visit(block, Y, first, end);
    }
  }
}

const wholeSteps = (points: number): number => POINT_STEP * Math.ceil(points / POINT_STEP);

/** A view of `values` when they fill the matrix, and otherwise a copy with rows of zeros after them. */
function padded(values: Float64Array, rows: number, cols: number): Matrix {
  if (values.length === rows * cols) return matrix(rows, cols, values);
  const whole = matrix(rows, cols);
  whole.data.set(values);
  return whole;
}

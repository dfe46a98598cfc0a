import { gemm, multiply, syrk } from "../linear-algebra/blas.ts";
import { backSubstitute, choleskyInPlace, forwardSubstitute } from "../linear-algebra/factorisations.ts";
import { type Matrix, matrix, rowRange } from "../linear-algebra/matrix.ts";
import { precisionOf } from "./expert.ts";
import type { ProductOfT } from "./product.ts";

const LARGEST_TABLE = 2 ** 22;
const BLOCK_VALUES = 2 ** 18;
const WEIGHTINGS = { least: 8, most: 256 };

/** Given the lower Cholesky factor L of Λ(w) and h = Lᵀμ(w) for column `i`. It may overwrite both. */
export type BlendVisitor = (i: number, L: Matrix, h: Float64Array) => void;

/**
 * The blend of a product's experts (the paper's equations 10 and 11), under many weightings w:
 * Λ(w) = Σwₖ Λₖ and μ(w) = Λ(w)⁻¹Σwₖ Λₖ μₖ.
 */
export class Blender {
  /** The most weightings that `each` takes at once. */
  readonly capacity: number;
  private readonly q: ProductOfT;
  /** A row an expert: Λₖ's lower triangle, then Λₖμₖ. Absent where it would take too much memory. */
  private readonly table: Matrix | undefined;
  private readonly scratch: Matrix;
  private readonly L: Matrix;
  private readonly h: Float64Array;

  constructor(q: ProductOfT) {
    const width = (q.dim * (q.dim + 3)) / 2;
    this.q = q;
    this.table = q.alpha.length * width <= LARGEST_TABLE ? tabulate(q, width) : undefined;
    this.capacity = Math.min(WEIGHTINGS.most, WEIGHTINGS.least * Math.ceil(BLOCK_VALUES / width / WEIGHTINGS.least));
    this.scratch = this.table ? matrix(this.capacity, width) : matrix(q.factors.rows, q.dim);
    this.L = matrix(q.dim, q.dim);
    this.h = new Float64Array(q.dim);
  }

  /** Rough count of operations for one weighting. */
  get cost(): number {
    const { dim, factors, alpha } = this.q;
    return (this.table ? alpha.length : factors.rows) * dim * dim + 2 * dim ** 3;
  }

  /** μ(w) at the mean of w, or undefined where Λ is singular there. */
  centre(): Float64Array | undefined {
    const { alpha } = this.q;
    let centre: Float64Array | undefined;
    this.each(matrix(alpha.length, 1, alpha), (_, L, h) => {
      backSubstitute(L, h);
      centre = h.slice();
    });
    return centre;
  }

  /** Visits each column of `weights`, which has a row an expert, but for those whose Λ(w) is singular. */
  each(weights: Matrix, visit: BlendVisitor): void {
    const { table, scratch, L, h } = this;
    if (table) gemm(rowRange(scratch, 0, weights.cols), weights, table, { transposeA: true });
    for (let i = 0; i < weights.cols; i++) {
      if (table) unpack(scratch.data, i * scratch.cols, L, h);
      else this.blendFactors(weights, i);
      if (!choleskyInPlace(L)) continue;
      forwardSubstitute(L, h);
      visit(i, L, h);
    }
  }

  private blendFactors(weights: Matrix, i: number): void {
    const { dim, factors, offsets, starts } = this.q;
    const { scratch, h } = this;
    h.fill(0);
    for (let k = 0; k < weights.rows; k++) {
      const w = weights.data[k * weights.cols + i];
      const root = Math.sqrt(w);
      for (let r = starts[k]; r < starts[k + 1]; r++) {
        for (let j = 0; j < dim; j++) {
          scratch.data[r * dim + j] = root * factors.data[r * dim + j];
          h[j] += w * offsets[r] * factors.data[r * dim + j];
        }
      }
    }
    syrk(this.L, scratch);
  }
}

function tabulate(q: ProductOfT, width: number): Matrix {
  const table = matrix(q.alpha.length, width);
  q.experts.forEach((expert, k) => {
    const Lambda = precisionOf(expert).data;
    let at = k * width;
    for (let i = 0; i < q.dim; i++) for (let j = 0; j <= i; j++) table.data[at++] = Lambda[i * q.dim + j];
    table.data.set(multiply(matrix(1, expert.offset.length, expert.offset), expert.factor).data, at);
  });
  return table;
}

function unpack(packed: Float64Array, start: number, L: Matrix, h: Float64Array): void {
  const { rows: dim, data } = L;
  let at = start;
  for (let i = 0; i < dim; i++) for (let j = 0; j <= i; j++) data[i * dim + j] = packed[at++];
  for (let i = 0; i < dim; i++) h[i] = packed[at++];
}

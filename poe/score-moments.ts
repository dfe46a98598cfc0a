import { gemm, gram, multiply, syrk } from "../numerics/linear-algebra/blas.ts";
import { type Matrix, matrix, mirrorLower, row, rowRange } from "../numerics/linear-algebra/matrix.ts";
import { dot } from "../numerics/linear-algebra/vector.ts";
import type { Expert } from "../numerics/product-of-t/expert.ts";
import { ProductOfT } from "../numerics/product-of-t/product.ts";
import type { ScoredBatch } from "./experts/heuristic.ts";
import { paddedWidth, ScoreBlock } from "./score-block.ts";

/** Scores held at once: few enough to stay in the cache, but never so few points that a GEMM mostly packs. */
const BLOCK_VALUES = 2 ** 15;
const LEAST_BLOCK = 96;
/** Draws of less weight are left out. The mean weight is one, so together they hold less than this share of it. */
const NEGLIGIBLE_WEIGHT = 1e-7;

/**
 * The batch's Fisher divergence (the paper's equations 1 and 27). The score is linear in the weights, ∇log q(zᵦ) = Qᵦα
 * (equation 28), so the divergence is the quadratic αᵀGα − 2hᵀα + `constant` (equation 29, less its terms in η).
 */
export interface Moments {
  /** The Gram matrix (1/B) Σ πᵦ QᵦᵀQᵦ, where column k of Qᵦ is ∇log qₖ(zᵦ). */
  G: Matrix;
  /** (1/B) Σ πᵦ Qᵦᵀgᵦ */
  h: Float64Array;
  /** (1/B) Σ πᵦ ‖gᵦ‖² */
  constant: number;
}

/** Adds up the moments a block of draws at a time. A block's rows are points, each followed by a 1. */
interface MomentKernel {
  readonly blockRows: number;
  /** `roots` are √π, and `pulls` are √π g. */
  add(Z: Matrix, roots: Float64Array, pulls: Matrix): void;
  /** The sums G and h since the last call. */
  finish(): { G: Matrix; h: Float64Array };
}

/** Works out `Moments` for one list of experts, batch after batch. */
export class ScoreMoments {
  private readonly dim: number;
  private readonly centre: Float64Array;
  private readonly kernel: MomentKernel;

  /** `centre` is any point in the bulk of the draws. Working about it keeps squares from cancelling. */
  constructor(experts: readonly Expert[], centre: Float64Array) {
    const stack = new ProductOfT(
      experts.map(({ factor, offset }) => ({ factor, offset: offset.map((b, r) => b - dot(row(factor, r), centre)) })),
      experts.map(() => 1),
    );
    this.dim = stack.dim;
    this.centre = centre;
    const byRows = stack.factors.rows ** 2 < stack.dim * experts.length ** 2;
    this.kernel = byRows ? new LowRankKernel(stack) : new FullRankKernel(stack);
  }

  of({ points, gradient, weights }: ScoredBatch): Moments {
    const { dim, centre, kernel } = this;
    const Z = matrix(kernel.blockRows, dim + 1);
    const pulls = matrix(kernel.blockRows, dim);
    const roots = new Float64Array(kernel.blockRows);
    let constant = 0;
    let filled = 0;
    Z.data.fill(1);
    for (let b = 0; b < weights.length; b++) {
      if (weights[b] > NEGLIGIBLE_WEIGHT) {
        const root = Math.sqrt(weights[b] / weights.length);
        roots[filled] = root;
        for (let d = 0; d < dim; d++) {
          const pull = root * gradient[b * dim + d];
          Z.data[filled * (dim + 1) + d] = points[b * dim + d] - centre[d];
          pulls.data[filled * dim + d] = pull;
          constant += pull * pull;
        }
        filled++;
      }
      if (filled === kernel.blockRows || (filled > 0 && b === weights.length - 1)) {
        kernel.add(rowRange(Z, 0, filled), roots, rowRange(pulls, 0, filled));
        filled = 0;
      }
    }
    return { ...kernel.finish(), constant };
  }
}

function blockRowsFor(valuesPerPoint: number): number {
  return Math.max(LEAST_BLOCK, Math.floor(BLOCK_VALUES / (valuesPerPoint + 1)));
}

/** Forms every Qᵦ by one GEMM, with gᵦ as one more column so that one SYRK gives both G and h. */
class FullRankKernel implements MomentKernel {
  readonly blockRows: number;
  private readonly dim: number;
  private readonly count: number;
  private readonly width: number;
  /** Takes (z, 1) to Λₖ(z − μₖ), coordinate d of it in column d × width + k. */
  private readonly slopes: Matrix;
  /** Takes (z, 1) to −μₖᵀΛₖ(z − μₖ). Adding zᵀΛₖ(z − μₖ) completes the square. */
  private readonly levels: Matrix;
  private readonly block: ScoreBlock;
  private readonly sums: Matrix;

  constructor({ dim, experts }: ProductOfT) {
    const width = paddedWidth(experts.length + 1);
    this.count = experts.length;
    this.dim = dim;
    this.width = width;
    this.blockRows = blockRowsFor(dim * width);
    this.slopes = matrix(dim + 1, dim * width);
    this.levels = matrix(dim + 1, width);
    experts.forEach(({ factor, offset }, k) => {
      const Lambda = gram(factor).data;
      const LambdaMu = multiply(matrix(1, offset.length, offset), factor).data;
      for (let i = 0; i < dim * dim; i++) this.slopes.data[i * width + k] = Lambda[i];
      for (let d = 0; d < dim; d++) {
        this.slopes.data[(dim * dim + d) * width + k] = -LambdaMu[d];
        this.levels.data[d * width + k] = -LambdaMu[d];
      }
      this.levels.data[dim * width + k] = dot(offset, offset);
    });
    this.block = new ScoreBlock(this.blockRows, dim, width);
    this.sums = matrix(width, width);
  }

  add(Z: Matrix, roots: Float64Array, pulls: Matrix): void {
    const { dim, count, width, block } = this;
    const Q = gemm(rowRange(block.slopes, 0, Z.rows), Z, this.slopes).data;
    gemm(rowRange(block.levels, 0, Z.rows), Z, this.levels);
    block.toScores(Z, roots);
    for (let i = 0; i < Z.rows * dim; i++) Q[i * width + count] = pulls.data[i];
    syrk(this.sums, matrix(Z.rows * dim, width, Q), { beta: 1 });
  }

  finish(): { G: Matrix; h: Float64Array } {
    const { count } = this;
    const G = matrix(count, count);
    for (let k = 0; k < count; k++) G.data.set(row(this.sums, k).subarray(0, count), k * count);
    mirrorLower(G);
    const h = row(this.sums, count).slice(0, count);
    this.sums.data.fill(0);
    return { G, h };
  }
}

/**
 * For experts of low rank. A score is Uₖᵀsₖ for a short vector sₖ, so G follows from the moments of s and from UUᵀ, at
 * a cost a draw that does not grow with the dimension.
 */
class LowRankKernel implements MomentKernel {
  readonly blockRows: number;
  private readonly stack: ProductOfT;
  /** (U, −b), which takes (z, 1) to Uz − b. */
  private readonly residuals: Matrix;
  private readonly overlaps: Matrix;
  private readonly S: Matrix;
  private readonly sums: Matrix;
  private readonly crossSums: Matrix;

  constructor(stack: ProductOfT) {
    const { dim, factors, offsets } = stack;
    this.stack = stack;
    this.blockRows = blockRowsFor(factors.rows);
    this.residuals = matrix(factors.rows, dim + 1);
    for (let r = 0; r < factors.rows; r++) this.residuals.data.set([...row(factors, r), -offsets[r]], r * (dim + 1));
    this.overlaps = multiply(factors, factors, { transposeB: true });
    this.S = matrix(this.blockRows, factors.rows);
    this.sums = matrix(factors.rows, factors.rows);
    this.crossSums = matrix(factors.rows, dim);
  }

  add(Z: Matrix, roots: Float64Array, pulls: Matrix): void {
    const { starts } = this.stack;
    const S = gemm(rowRange(this.S, 0, Z.rows), Z, this.residuals, { transposeB: true });
    const s = S.data;
    for (let b = 0; b < S.rows; b++) {
      for (let k = 0; k < starts.length - 1; k++) {
        const from = b * S.cols + starts[k];
        const to = b * S.cols + starts[k + 1];
        let denominator = 1;
        for (let at = from; at < to; at++) denominator += s[at] * s[at];
        const factor = (-2 * roots[b]) / denominator;
        for (let at = from; at < to; at++) s[at] *= factor;
      }
    }
    syrk(this.sums, S, { beta: 1 });
    gemm(this.crossSums, S, pulls, { transposeA: true, beta: 1 });
  }

  finish(): { G: Matrix; h: Float64Array } {
    const { starts, factors, experts } = this.stack;
    const { sums, overlaps, crossSums } = this;
    const owners = new Int32Array(factors.rows);
    for (let k = 0; k < experts.length; k++) owners.fill(k, starts[k], starts[k + 1]);
    const G = matrix(experts.length, experts.length);
    const h = new Float64Array(experts.length);
    mirrorLower(sums);
    for (let r = 0; r < sums.rows; r++) {
      h[owners[r]] += dot(row(factors, r), row(crossSums, r));
      for (let s = 0; s < sums.cols; s++) {
        G.data[owners[r] * G.cols + owners[s]] += sums.data[r * sums.cols + s] * overlaps.data[r * sums.cols + s];
      }
    }
    sums.data.fill(0);
    crossSums.data.fill(0);
    return { G, h };
  }
}

import { identity, type Matrix, matrix, row } from "../../numerics/linear-algebra/matrix.ts";
import { norm, scaleBy } from "../../numerics/linear-algebra/vector.ts";
import { type Expert, expertFromFactor } from "../../numerics/product-of-t/expert.ts";
import { ProductOfT } from "../../numerics/product-of-t/product.ts";
import type { Random } from "../../numerics/random/random.ts";
import { variance } from "../../numerics/statistics/descriptive.ts";

/** A new expert is light enough to leave the fit as it was, and heavy enough to feel a gradient. */
const SEED_WEIGHT = 0.1;
export const LARGEST_RANK = 16;
/** An expert that moves log q by less than this, in standard deviation over p, does nothing. */
const IDLE = 1e-3;

/**
 * The starting product, in whitened coordinates: one wide anchor close to the standard normal, three experts of rank one
 * along each row of `axes`, which are the model's own, and `count` at random. One in four of those has high rank.
 */
export function initialProduct(axes: Matrix, count: number, rng: Random): ProductOfT {
  const dim = axes.rows;
  const width = 4 * dim + 20;
  const experts = [expertFromFactor(new Float64Array(dim), identity(dim, width ** -0.5))];
  for (let j = 0; j < dim; j++) {
    const direction = row(axes, j).slice();
    scaleBy(direction, 0.5 / norm(direction));
    for (const deviations of [-2.5, 0, 2.5]) {
      experts.push({ factor: matrix(1, dim, direction), offset: Float64Array.of(0.5 * deviations) });
    }
  }
  for (let k = 0; k < count; k++) experts.push(randomExpert(dim, Math.min(dim, [LARGEST_RANK, 2, 3, 4][k % 4]), rng));
  return new ProductOfT(
    experts,
    experts.map((_, k) => (k === 0 ? 0.45 * width : SEED_WEIGHT)),
  );
}

function randomExpert(dim: number, rank: number, rng: Random): Expert {
  const factor = rank === dim ? identity(dim) : matrix(rank, dim, rng.normals(new Float64Array(rank * dim)));
  for (let r = 0; r < rank; r++) scaleBy(row(factor, r), 0.6 / Math.sqrt(rank) / norm(row(factor, r)));
  return expertFromFactor(
    rng.normals(new Float64Array(dim)).map((x) => 1.5 * x),
    factor,
  );
}

export function withExperts(q: ProductOfT, added: readonly Expert[]): ProductOfT {
  return new ProductOfT([...q.experts, ...added], [...q.alpha, ...added.map(() => SEED_WEIGHT)]);
}

/** q without the experts that are all but constant over `draws`. The anchor stays. */
export function pruned(q: ProductOfT, draws: Float64Array): ProductOfT {
  const denominators = q.denominators(draws);
  const effect = (k: number): number => q.alpha[k] * Math.sqrt(variance(row(denominators, k).map(Math.log)));
  return new ProductOfT(
    q.experts,
    q.alpha.map((alpha, k) => (k > 0 && effect(k) < IDLE ? 0 : alpha)),
  );
}

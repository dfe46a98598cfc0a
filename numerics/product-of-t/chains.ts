import { Hamiltonian } from "../mcmc/hamiltonian.ts";
import type { Random } from "../random/random.ts";
import { Gibbs } from "./gibbs.ts";
import type { ProductOfT } from "./product.ts";

/** A Gibbs sweep factors a D×D matrix a chain. Past this dimension that costs more than it mixes. */
const GIBBS_UP_TO = 32;

/**
 * A function that moves the chains in `points` once, in place, on a product of roughly unit scale. Gibbs steps follow
 * the local scale but crawl where strong experts oppose each other, and Hamiltonian steps do the reverse, so it takes both.
 */
export function chainMover(q: ProductOfT, points: Float64Array, rng: Random): () => void {
  const gibbs = q.dim <= GIBBS_UP_TO ? new Gibbs(q) : undefined;
  const hamiltonian = new Hamiltonian(points, q.dim);
  return () => {
    gibbs?.sweep(points, 1, rng);
    hamiltonian.move(q, rng);
  };
}

/** Roughly the operations in one score of q, counting an expert's elementwise work as 200. It sizes sampling work. */
export function scoreCost(q: ProductOfT): number {
  return 4 * q.factors.data.length + 40 * q.factors.rows + 200 * q.alpha.length + 1000;
}

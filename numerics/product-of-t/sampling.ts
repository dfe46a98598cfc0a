import { logRatio } from "../distributions/density.ts";
import { asRows, pickRows } from "../linear-algebra/matrix.ts";
import type { Random } from "../random/random.ts";
import { resample } from "../random/resampling.ts";
import { relativeEss, weightsFromLogs } from "../statistics/descriptive.ts";
import { type AdaptedProposal, adaptProposal } from "./adapted-proposal.ts";
import { chainMover } from "./chains.ts";
import type { ProductOfT } from "./product.ts";

const BLOCK = 4096;

/** Unweighted draws from q. Importance resampling gives each mode its share, and Markov moves part the copies. */
export function sampleProduct(
  q: ProductOfT,
  count: number,
  rng: Random,
  adapted = adaptProposal(q, "full"),
): Float64Array {
  if (!adapted) throw new RangeError("the product is improper, so it cannot be sampled");
  const draws = new Float64Array(count * q.dim);
  for (let first = 0; first < count; first += BLOCK) {
    draws.set(sampleBlock(adapted, Math.min(BLOCK, count - first), rng), first * q.dim);
  }
  return draws;
}

function sampleBlock({ frame, q, proposal }: AdaptedProposal, count: number, rng: Random): Float64Array {
  const candidates = proposal.sample(Math.max(2 * count, 1000), rng);
  const weights = weightsFromLogs(logRatio(q, proposal, candidates));
  const points = pickRows(asRows(candidates, q.dim), resample(weights, count, rng));
  const move = chainMover(q, points.data, rng);
  // The fewer candidates carry the weight, the further their copies must travel.
  const moves = Math.ceil(1.5 - 2 * Math.log(relativeEss(weights)));
  for (let i = 0; i < moves; i++) move();
  return frame.restore(points);
}

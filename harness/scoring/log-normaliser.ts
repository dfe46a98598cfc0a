import { markRejected, type Target } from "../../models/target.ts";
import { logDensityOf } from "../../numerics/distributions/density.ts";
import type { TMixture } from "../../numerics/distributions/t-mixture.ts";
import { asRows, rowRange } from "../../numerics/linear-algebra/matrix.ts";
import { chainMean } from "../../numerics/mcmc/chain-mean.ts";
import type { Random } from "../../numerics/random/random.ts";
import { bridge } from "../../numerics/statistics/bridge.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import { fitProposal } from "./bridge-proposal.ts";

const LEAST_DRAWS = 100;
const WANTED_SE = 0.0015;
/** Each round evaluates the target at this many draws from each of the two proposals. */
const ROUND = 5000;
const MOST_ROUNDS = 12;

/**
 * The log of a target's integral, by bridge sampling from its draws and their log densities. Undefined when the draws
 * are too few for their dimension.
 */
export function estimateLogNormaliser(
  target: Target,
  draws: Float64Array,
  logDensity: Float64Array,
  rng: Random,
): Estimate | undefined {
  const all = asRows(draws, target.dim);
  if (all.rows < LEAST_DRAWS) return undefined;
  // A proposal is too high at the draws that it was fitted to, which would bias the bridge low. So each half of the
  // draws meets the proposal fitted to the other. The halves are unbroken, since a chain's neighbours are alike.
  const middle = Math.floor(all.rows / 2);
  const halves = [rowRange(all, 0, middle), rowRange(all, middle, all.rows)];
  const proposals: TMixture[] = [];
  const atDraws = new Float64Array(all.rows);
  for (const [h, half] of halves.entries()) {
    const proposal = fitProposal(halves[1 - h], half.data);
    if (!proposal) return undefined;
    proposals.push(proposal);
    const first = h * middle;
    atDraws.set(
      logDensityOf(proposal, half.data).map((value, i) => logDensity[first + i] - value),
      first,
    );
  }

  const atProposals = new Float64Array(2 * ROUND * MOST_ROUNDS);
  let estimate: Estimate | undefined;
  for (let filled = 0; filled < atProposals.length && !(estimate && estimate.se <= WANTED_SE); ) {
    for (const proposal of proposals) {
      atProposals.set(logRatiosAtDraws(target, proposal, rng), filled);
      filled += ROUND;
    }
    estimate = bridge(atDraws, atProposals.subarray(0, filled), crossFittedMean);
  }
  return estimate;
}

/** Each half's error also enters the other's proposal. At worst the two move together, which doubles the variance. */
function crossFittedMean(values: Float64Array): Estimate {
  const { value, se } = chainMean(values);
  return { value, se: Math.SQRT2 * se };
}

function logRatiosAtDraws(target: Target, proposal: TMixture, rng: Random): Float64Array {
  const points = proposal.sample(ROUND, rng);
  const logDensity = new Float64Array(ROUND);
  target.evaluate(points, logDensity);
  markRejected(target.dim, logDensity);
  return logDensityOf(proposal, points).map((value, i) => logDensity[i] - value);
}

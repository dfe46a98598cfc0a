import { concatenate } from "../../models/reference/chains.ts";
import { markRejected, type Target } from "../../models/target.ts";
import { logDensityOf } from "../../numerics/distributions/density.ts";
import type { TMixture } from "../../numerics/distributions/t-mixture.ts";
import { asRows, type Matrix, rowRange } from "../../numerics/linear-algebra/matrix.ts";
import type { Random } from "../../numerics/random/random.ts";
import { type BridgedHalves, bridgeHalves } from "../../numerics/statistics/bridge.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import { prepareGaussianBridge } from "./annealed-bridge.ts";
import { fitProposal } from "./bridge-proposal.ts";

const LEAST_DRAWS = 100;
const WANTED_SE = 0.0015;
/** Each round evaluates the target at this many draws from each of the two proposals. */
const ROUND = 5000;
const MOST_ROUNDS = 12;
/** A round that leaves more than this share of the error is the last: the rest is the draws' own. */
const STALLED = 0.985;
/** A mixture's covariances come from the draws alone, which fails in more dimensions than this. */
const MOST_MIXTURE_DIMENSIONS = 100;
/** Above this error, annealing may do better than the mixture. */
export const GOOD_MIXTURE_SE = 0.015;
const MOST_ANNEALING = 400_000;

/**
 * A proposal is too high at the draws that it was fitted to, which would bias a bridge low. So each half of the draws
 * meets the proposal fitted to the other. The halves are unbroken, since a chain's neighbours are alike.
 */
export function halvesOf(draws: Float64Array, dim: number): Matrix[] {
  const all = asRows(draws, dim);
  const middle = Math.floor(all.rows / 2);
  return [rowRange(all, 0, middle), rowRange(all, middle, all.rows)];
}

/**
 * The log of a target's integral, by bridge sampling from its draws and their log densities. Undefined when the draws
 * are too few, or no proposal comes near enough to them.
 */
export function estimateLogNormaliser(
  target: Target,
  draws: Float64Array,
  logDensity: Float64Array,
  rng: Random,
): Estimate | undefined {
  if (logDensity.length < LEAST_DRAWS) return undefined;
  const halves = halvesOf(draws, target.dim);
  let best: Estimate | undefined = bridgeToMixture(target, halves, logDensity, rng);
  if (!best || best.se > GOOD_MIXTURE_SE) {
    const annealed = prepareGaussianBridge(target, halves, rng)?.run(MOST_ANNEALING);
    if (annealed && !(best && best.se <= annealed.se)) best = annealed;
  }
  return best && { value: best.value, se: best.se };
}

/** The bridge to a mixture of t densities, which in a few dimensions follows almost any shape closely. */
export function bridgeToMixture(
  target: Target,
  halves: Matrix[],
  logDensity: Float64Array,
  rng: Random,
): BridgedHalves | undefined {
  if (target.dim > MOST_MIXTURE_DIMENSIONS) return undefined;
  const sides: { proposal: TMixture; atP: Float64Array; atG: Float64Array }[] = [];
  for (const [h, half] of halves.entries()) {
    const proposal = fitProposal(halves[1 - h], half.data);
    if (!proposal) return undefined;
    const atP = logDensityOf(proposal, half.data).map((value, i) => logDensity[h * halves[0].rows + i] - value);
    sides.push({ proposal, atP, atG: new Float64Array(0) });
  }
  for (let round = 1, before = Infinity; ; round++) {
    for (const side of sides) side.atG = concatenate([side.atG, logRatiosAtDraws(target, side.proposal, rng)]);
    const estimate = bridgeHalves(sides);
    if (!estimate || estimate.se <= WANTED_SE || estimate.se > STALLED * before || round === MOST_ROUNDS)
      return estimate;
    before = estimate.se;
  }
}

function logRatiosAtDraws(target: Target, proposal: TMixture, rng: Random): Float64Array {
  const points = proposal.sample(ROUND, rng);
  const logDensity = new Float64Array(ROUND);
  target.evaluate(points, logDensity);
  markRejected(target.dim, logDensity);
  return logDensityOf(proposal, points).map((value, i) => logDensity[i] - value);
}

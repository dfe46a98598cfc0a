import { chainMean } from "../../numerics/mcmc/chain-mean.ts";
import type { DrawMetrics } from "../records/record.ts";
import { thin } from "./reference-set.ts";
import { knownMoments, type ScoredTarget } from "./scored-target.ts";
import { squaredBiasFloor, squaredBiasOfChains } from "./squared-bias.ts";

/** `wasserstein` keeps 64 numbers a draw, so it takes an even thinning of more than this. */
const MOST_PROJECTED = 50_000;

/** The figures of a method without a density, from the draws that it made. They cost no evaluation of the target. */
export function scoreDraws(draws: Float64Array, scored: ScoredTarget): DrawMetrics {
  const { dim } = scored.target;
  const truth = knownMoments(scored)?.testFunctions;
  if (!truth) return {};
  const bias = { b2: squaredBiasOfChains(truth, draws), b2Floor: squaredBiasFloor(truth, draws.length / dim) };
  const slices = scored.referenceSet?.slices;
  if (!slices) return bias;
  const projected = slices.project(thin(draws, dim, MOST_PROJECTED));
  return {
    ...bias,
    wasserstein: slices.distance([projected], chainMean),
    wassersteinFloor: slices.floor(projected.rows),
  };
}

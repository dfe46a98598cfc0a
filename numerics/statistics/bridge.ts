import { chainMean, type MeanEstimator } from "../mcmc/chain-mean.ts";
import { type Estimate, estimateMean, median } from "./descriptive.ts";

/** With fewer draws than this in the two densities' overlap, neither the estimate nor its error means anything. */
const LEAST_OVERLAP = 10;

/**
 * Meng and Wong's optimal bridge: log(∫p / ∫g) from log p − log g at draws of p and at independent draws of g.
 * Undefined when the two barely overlap.
 */
export function bridge(atP: Float64Array, atG: Float64Array, meanOverP: MeanEstimator): Estimate | undefined {
  // The bridge is a logistic regression that tells p's draws from g's. The ratio sought is the one at which as many of
  // each are expected to be taken for the other's.
  const centre = median(atP);
  const oddsAtP = oddsOfP(atP, centre);
  const oddsAtG = oddsOfP(atG, centre);
  const takenForG = new Float64Array(atP.length);
  const takenForP = new Float64Array(atG.length);
  let shift = 0;
  for (let iteration = 0; iteration < 50; iteration++) {
    const evens = (atG.length / atP.length) * Math.exp(shift);
    const fromP = confusions(oddsAtP, evens, 0, takenForG);
    const fromG = confusions(oddsAtG, evens, 1, takenForP);
    const step = Math.log(fromG.total / fromP.total) / (fromG.rate + fromP.rate);
    if (Number.isNaN(step)) return undefined;
    shift += Math.max(-20, Math.min(20, step));
    if (Math.abs(step) > 1e-4) continue;
    if (!(fromP.total >= LEAST_OVERLAP)) return undefined;
    const [p, g] = [meanOverP(takenForG), estimateMean(takenForP)];
    return { value: centre + shift, se: Math.hypot(p.se / p.value, g.se / g.value) };
  }
  return undefined;
}

/** One estimate from both halves of some chains, and one from each. */
export interface BridgedHalves extends Estimate {
  halves: [Estimate, Estimate];
}

/** Each half's error also enters the other's proposal. At worst the two move together, which doubles the variance. */
function crossFittedMean(values: Float64Array): Estimate {
  const { value, se } = chainMean(values);
  return { value, se: Math.SQRT2 * se };
}

/** The bridge for two halves of the draws of p, each with a proposal g of its own that was fitted to the other. */
export function bridgeHalves(ratios: { atP: Float64Array; atG: Float64Array }[]): BridgedHalves | undefined {
  const [first, second] = ratios.map(({ atP, atG }) => bridge(atP, atG, chainMean));
  const [atP, atG] = (["atP", "atG"] as const).map((side) =>
    Float64Array.from(ratios.flatMap((half) => [...half[side]])),
  );
  const both = bridge(atP, atG, crossFittedMean);
  return both && first && second && { ...both, halves: [first, second] };
}

function oddsOfP(logRatios: Float64Array, centre: number): Float64Array {
  const odds = new Float64Array(logRatios.length);
  for (let i = 0; i < odds.length; i++) odds[i] = Math.exp(Math.min(600, logRatios[i] - centre));
  return odds;
}

/** Each draw's chance of being taken for p's (`side` 1) or g's (0); their total; and how fast its logarithm moves. */
function confusions(odds: Float64Array, evens: number, side: 0 | 1, chances: Float64Array) {
  let total = 0;
  let slope = 0;
  for (let i = 0; i < odds.length; i++) {
    const chance = (side * odds[i] + (1 - side) * evens) / (odds[i] + evens);
    chances[i] = chance;
    total += chance;
    slope += chance * (1 - chance);
  }
  return { total, rate: slope / total };
}

import { logRatio } from "../distributions/density.ts";
import { logSumExp } from "../distributions/special.ts";
import { logDiagonal } from "../linear-algebra/factorisations.ts";
import { maximum } from "../linear-algebra/vector.ts";
import { anneal } from "../mcmc/annealing.ts";
import { LEAPFROG_STEPS } from "../mcmc/hamiltonian.ts";
import type { Random } from "../random/random.ts";
import { median, relativeEss, weightsFromLogs } from "../statistics/descriptive.ts";
import type { AdaptedProposal, Effort } from "./adapted-proposal.ts";
import { scoreCost } from "./chains.ts";
import { dirichletLogWeights } from "./dirichlet.ts";
import type { ProductOfT } from "./product.ts";

/** What one estimator made of a log normaliser. */
export interface NormaliserEstimate {
  estimator: string;
  value: number;
  se: number;
  relativeEss: number;
  sound: boolean;
}

/** Each estimator draws until it reaches `se` or has done `operations`, which keeps the work a function of the seed. */
const WORK = {
  quick: { se: 0.02, pilot: 600, operations: 5e7, annealing: 5e8, leastParticles: 64 },
  full: { se: 0.0008, pilot: 3000, operations: 1.5e9, annealing: 3e10, leastParticles: 192 },
};
/** Below these, the weights that would correct the estimate are too rare to have been seen, and it errs low. */
const LEAST_RELATIVE_ESS = 0.1;
const LEAST_ESS = 20;
const BLOCK = 4096;

/**
 * The paper's estimator of the normaliser (equation 18): the mean of C(w) over w ~ Dirichlet(α). Only a pilot is drawn
 * unless `refine` is set.
 */
export function dirichletNormaliser(q: ProductOfT, effort: Effort, rng: Random, refine: boolean): NormaliserEstimate {
  const draw = (count: number): Float64Array => dirichletLogWeights(q, count, rng);
  const cost = q.alpha.length * (q.dim ** 2 + 800) + 2 * q.dim ** 3;
  return summarise("dirichlet", refine ? drawEnough(draw, cost, effort) : draw(WORK[effort].pilot));
}

/** Importance sampling on z, from the adapted mixture of t densities. */
export function importanceNormaliser(adapted: AdaptedProposal, effort: Effort, rng: Random): NormaliserEstimate {
  const { q, proposal, heldOutDraws, frame } = adapted;
  const logWeights = drawEnough((count) => logRatio(q, proposal, proposal.sample(count, rng)), scoreCost(q), effort);
  const estimate = summarise("importance", logWeights, logDiagonal(frame.factor));
  // The weights cannot show mass that the proposal never reached. Draws from q itself can.
  const heaviest = maximum(logWeights);
  const ratios = logRatio(q, proposal, heldOutDraws);
  const unreached = ratios.filter((ratio) => ratio > heaviest).length;
  return { ...estimate, sound: estimate.sound && unreached <= Math.ceil(0.005 * ratios.length) };
}

/** Annealing from the adapted mixture, for products that no few t densities resemble. */
export function annealedNormaliser(adapted: AdaptedProposal, effort: Effort, rng: Random): NormaliserEstimate {
  const { q, proposal, heldOutDraws, frame } = adapted;
  const work = WORK[effort];
  // The weights' variance is about the symmetrised KL between the two ends, over the number of stages.
  const gap = median(logRatio(q, proposal, heldOutDraws)) - median(logRatio(q, proposal, proposal.sample(256, rng)));
  const mixtureCost = proposal.components.length * (4 * q.dim ** 2 + 200 * q.dim + 1000);
  const stageCost = (LEAPFROG_STEPS + 2) * (scoreCost(q) + mixtureCost);
  let stages = Math.ceil(Math.min(200, Math.max(16, (effort === "full" ? 12 : 5) * gap || 0)));
  for (let attempt = 1; ; attempt++, stages *= 3) {
    const count = Math.min(BLOCK, Math.max(work.leastParticles, Math.floor(work.annealing / (stages * stageCost))));
    const logWeights = anneal(proposal, q, proposal.sample(count, rng), stages, rng);
    const estimate = summarise("annealing", logWeights, logDiagonal(frame.factor));
    // Each try takes three times the stages, so a third is made only where the second was cheap.
    const retries = count * stages * stageCost < 4 * work.annealing ? 2 : 1;
    if (estimate.sound || effort === "quick" || attempt > retries) return estimate;
  }
}

function drawEnough(draw: (count: number) => Float64Array, cost: number, effort: Effort): Float64Array {
  const { se, pilot, operations } = WORK[effort];
  const first = draw(pilot);
  const ess = relativeEss(weightsFromLogs(first));
  if (!(ess >= LEAST_RELATIVE_ESS)) return first;
  const logWeights = new Float64Array(
    Math.max(pilot, Math.floor(Math.min((1 / ess - 1) / se ** 2, operations / cost))),
  );
  logWeights.set(first);
  for (let filled = pilot; filled < logWeights.length; filled += BLOCK) {
    logWeights.set(draw(Math.min(BLOCK, logWeights.length - filled)), filled);
  }
  return logWeights;
}

function summarise(estimator: string, logWeights: Float64Array, logJacobian = 0): NormaliserEstimate {
  const count = logWeights.length;
  const ess = relativeEss(weightsFromLogs(logWeights));
  return {
    estimator,
    value: logSumExp(logWeights) - Math.log(count) + logJacobian,
    se: Math.sqrt(Math.max(0, 1 / ess - 1) / (count - 1)),
    relativeEss: ess,
    sound: ess >= LEAST_RELATIVE_ESS && ess * count >= LEAST_ESS,
  };
}

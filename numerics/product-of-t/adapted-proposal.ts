import { logDensityOf, logRatio } from "../distributions/density.ts";
import { StudentT } from "../distributions/student-t.ts";
import { TMixture } from "../distributions/t-mixture.ts";
import { addToRows, asRows, identity, matrix, row } from "../linear-algebra/matrix.ts";
import { Random } from "../random/random.ts";
import { estimateMean, mean, median, relativeEss, weightsFromLogs } from "../statistics/descriptive.ts";
import { chainMover } from "./chains.ts";
import { Gibbs } from "./gibbs.ts";
import { findUncoveredModes, shapeAt } from "./local-modes.ts";
import type { ProductOfT } from "./product.ts";

export type Effort = "quick" | "full";

/** Where a product keeps its mass. All but `frame` is in the frame's standard coordinates. */
export interface AdaptedProposal {
  frame: StudentT;
  q: ProductOfT;
  /** Covers q's bulk, its tails and its minor modes. */
  proposal: TMixture;
  /** Draws from q by Markov chains that `proposal` was not fitted to. */
  heldOutDraws: Float64Array;
}

const WORK = {
  quick: { chains: 64, stages: 4, kept: 6, components: 2, steps: 3, pilot: 500, modeSearch: 1e7 },
  full: { chains: 256, stages: 20, kept: 8, components: 6, steps: 6, pilot: 3000, modeSearch: 4e9 },
};
/** Above this dimension a few more components add cost and little fit. */
const MIXTURES_UP_TO = 20;
const MOVES_A_STAGE = 4;
const FAR = 100;

/** Explores q with Markov chains, and fits a proposal to them. Undefined when q has no bulk to find. */
export function adaptProposal(product: ProductOfT, effort: Effort): AdaptedProposal | undefined {
  // A fixed stream makes the proposal a function of the product alone, so it can be shared by every later use.
  const rng = new Random("survey");
  const { dim } = product;
  const work = WORK[effort];
  const start = startChains(product, Math.max(work.chains, Math.ceil((work.chains * dim) / 20)), work.stages, rng);
  if (!start) return undefined;

  const chains = start.frame.standardise(start.points).data;
  const move = chainMover(product.inFrame(start.frame), chains, rng);
  const visited = new Float64Array(work.kept * chains.length);
  for (let i = 0; i < work.kept; i++) {
    move();
    visited.set(chains, i * chains.length);
  }
  move();
  move();

  const points = start.frame.restore(asRows(visited, dim));
  const frame = fitT(start.frame, points);
  const q = product.inFrame(frame);
  const heldOutDraws = frame.standardise(start.frame.restore(asRows(chains, dim))).data;
  const draws = frame.standardise(points).data;
  let bulk = splitUp(draws, dim, dim <= MIXTURES_UP_TO ? work.components : 1, rng);
  const equal = new Float64Array(draws.length / dim).fill(1);
  for (let i = 0; i < work.steps && bulk.components.length > 1; i++) bulk = bulk.refitted(draws, equal, 0.01);

  const logMass = median(logRatio(q, bulk, heldOutDraws));
  const known = { logMass, logDensity: (at: Float64Array) => logDensityOf(bulk, at).map((value) => value + logMass) };
  let proposal = bulk;
  for (const mode of findUncoveredModes(q, known, work.modeSearch, rng)) proposal = proposal.with(mode.shape, 0.15);
  if (effort === "full" || proposal !== bulk) proposal = adapt(proposal, q, work.pilot, rng);
  return { frame, q, proposal: defended(proposal), heldOutDraws };
}

/**
 * Chains from the mode that lies uphill of the experts' blend, and an idea of their spread. The mode may be the tip of a
 * neck, far narrower than the bulk, so the chains run in stages, each in the last one's frame, until they settle.
 */
function startChains(q: ProductOfT, count: number, stages: number, rng: Random) {
  const gibbs = new Gibbs(q);
  const mode = gibbs.blender.centre();
  if (!mode) return undefined;
  gibbs.climb(mode, 30);
  const shape = shapeAt(q, gibbs, mode);
  if (!shape) return undefined;
  // A spike would hold every chain that starts in it. Those that come in from far out meet the wide bulk first.
  let points = shape.sample(count, rng);
  const far = Math.floor(count / 2);
  points.set(shape.widened(FAR, 30).sample(far, rng));
  gibbs.sweep(points, 2 * MOVES_A_STAGE, rng);
  let frame = fitT(shape, points);
  const levels = [mean(logDensityOf(q, points))];
  for (let stage = 1; stage <= stages; stage++) {
    const chains = frame.standardise(points);
    const move = chainMover(q.inFrame(frame), chains.data, rng);
    for (let i = 0; i < MOVES_A_STAGE; i++) move();
    points = frame.restore(chains);
    frame = fitT(frame, points);
    const level = estimateMean(logDensityOf(q, points));
    levels.push(level.value);
    // A slow drift shows only against the level of long ago.
    if (Math.abs(level.value - levels[Math.floor(stage / 2)]) < 1.5 * level.se) break;
  }
  return { points, frame };
}

function fitT(start: StudentT, points: Float64Array): StudentT {
  const equal = new Float64Array(points.length / start.dim).fill(1);
  let fitted = start;
  for (let i = 0; i < 3; i++) fitted = fitted.refitted(points, equal, 1);
  return fitted;
}

/** The starting point of EM: the likeliest t of unit scale, split towards a few of the draws. */
function splitUp(draws: Float64Array, dim: number, count: number, rng: Random): TMixture {
  const candidates = [3, 8, 30].map((nu) => fitT(new StudentT(new Float64Array(dim), identity(dim), nu), draws));
  const likelihoods = candidates.map((candidate) => mean(logDensityOf(candidate, draws)));
  const whole = candidates[likelihoods.indexOf(Math.max(...likelihoods))];
  const components = [whole];
  while (components.length < count) {
    const centre = matrix(1, dim, whole.centre.slice());
    addToRows(centre, row(asRows(draws, dim), rng.integer(draws.length / dim)), 0.6);
    components.push(new StudentT(centre.data, whole.widened(0.7, whole.nu).factor, whole.nu));
  }
  return new TMixture(
    components,
    components.map(() => 1),
  );
}

/** Chains cannot weigh separate modes against each other, and importance weights can. */
function adapt(start: TMixture, q: ProductOfT, draws: number, rng: Random): TMixture {
  let proposal = start;
  for (let round = 0; round < 2; round++) {
    const points = defended(proposal).sample(draws, rng);
    const weights = weightsFromLogs(logRatio(q, defended(proposal), points));
    const enough = relativeEss(weights) * draws > 5 * q.dim * proposal.components.length;
    const refitted = proposal.refitted(points, weights, 0.02);
    proposal = enough ? refitted : new TMixture(proposal.components, refitted.shares);
  }
  return proposal;
}

/** A product's tails can be as heavy as Cauchy's, and a proposal's must be no lighter. */
function defended(proposal: TMixture): TMixture {
  return proposal.with(new StudentT(new Float64Array(proposal.dim), identity(proposal.dim, 1.5), 1), 0.04);
}

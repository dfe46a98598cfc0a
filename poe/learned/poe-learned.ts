import type { Meter, Method, Step } from "../../fitting/method.ts";
import { warmStart } from "../../fitting/start/warm-start.ts";
import { logDensityOf } from "../../numerics/distributions/density.ts";
import { StudentT } from "../../numerics/distributions/student-t.ts";
import { identity } from "../../numerics/linear-algebra/matrix.ts";
import type { ProductOfT } from "../../numerics/product-of-t/product.ts";
import type { Random } from "../../numerics/random/random.ts";
import { PoeApproximation } from "../approximation.ts";
import { AdaptiveSampler } from "./adaptive-sampler.ts";
import { makeExamples } from "./examples.ts";
import { growExperts } from "./growth.ts";
import { type LearnedOptions, optionsSchema } from "./options.ts";
import type { SamplePool } from "./sample-pool.ts";
import { planRounds } from "./schedule.ts";
import { initialProduct, pruned, withExperts } from "./seeding.ts";
import { train } from "./train.ts";

/** Of a round's evaluations, the share for each t density that reaches beyond q's own draws, and for all together. */
const PROPOSAL_SHARE = 0.08;
const MOST_FOR_PROPOSALS = 0.25;
/** Experts are added only while the estimated KL is above this. */
const WORTH_GROWING = 0.01;
const PRUNING_DRAWS = 256;
/** A Hessian's factor and a Gibbs step cost D³, and the parameters number about 4D². */
const MOST_DIMENSIONS = 500;
const LEAST_BUDGET = 200;

/** A product, with its log density at the pool's points. */
class Candidate {
  readonly q: ProductOfT;
  private known: Float64Array = new Float64Array(0);

  constructor(q: ProductOfT) {
    this.q = q;
  }

  logDensity({ points, size, dim }: SamplePool): Float64Array {
    if (this.known.length < size) {
      const all = new Float64Array(size);
      all.set(this.known);
      all.set(logDensityOf(this.q, points.subarray(this.known.length * dim)), this.known.length);
      this.known = all;
    }
    return this.known;
  }
}

function* fit(meter: Meter, rng: Random, options: LearnedOptions): Iterable<Step> {
  const { dim } = meter;
  const warm = warmStart(meter, rng.split("warm start"));
  const { first, rounds } = planRounds(meter.budget, meter.remaining, options);
  const sampler = new AdaptiveSampler(meter, warm, first, rng.split("draws"));
  const { pool } = sampler;
  // Draws come from q^β. The anchor's least weight keeps that proper too.
  const beta = 1 / (1 + options.temper / Math.sqrt(dim));
  const leastAnchor = (dim + 1) / (2 * beta);
  const wide = new StudentT(new Float64Array(dim), identity(dim, 2), 3);

  let next = initialProduct(sampler.frame.factor, options.count, rng).outOfFrame(sampler.frame);
  let latest = new Candidate(next);
  let best = latest;
  let estimatedKl = Infinity;
  let strayModes = 0;
  for (const [index, { evaluations, steps, rate }] of rounds.entries()) {
    const { frame } = sampler;
    const examples = makeExamples(pool, frame, latest.logDensity(pool));
    const trained = train(next.inFrame(frame), examples, { ...options, steps, rate, leastAnchor }, rng);
    latest = new Candidate(pruned(trained.outOfFrame(frame), sampler.resampled(pool.logTarget, PRUNING_DRAWS)));

    const spendUntil = meter.remaining - evaluations;
    const unseen = pool.size;
    const newtonSteps = index > 0 && estimatedKl > WORTH_GROWING ? options.grow : 0;
    const added = growExperts(meter, sampler, () => latest.logDensity(pool), { newtonSteps, evaluations }, rng);
    const logQ = latest.logDensity(pool);
    const uncovered = sampler.uncoveredModes(latest.q, logQ);
    // New experts are sharp, and can raise q beside the points that they were made for.
    const proposals = [wide, ...uncovered, ...(newtonSteps > 0 ? sampler.adaptedProposals(latest.q) : [])];
    const proposalDraws = Math.floor(evaluations * Math.min(MOST_FOR_PROPOSALS, PROPOSAL_SHARE * proposals.length));
    sampler.evaluateTempered(latest.q, logQ, beta, meter.remaining - spendUntil - proposalDraws);
    sampler.evaluateProposals(proposals, proposalDraws);
    strayModes += uncovered.length;

    // The new points are held out from both candidates, and show any mass that the latest has put astray.
    const kl = pool.divergence(latest.logDensity(pool));
    const heldOutKl = pool.divergence(latest.logDensity(pool), unseen);
    if (index === 0 || kl <= pool.divergence(best.logDensity(pool))) best = latest;
    estimatedKl = pool.divergence(best.logDensity(pool));
    const { q } = best;
    const diagnostics = { rounds: index + 1, activeExperts: q.alpha.length, estimatedKl, strayModes };
    yield { approximation: () => new PoeApproximation(q), diagnostics: () => diagnostics };
    if (Math.max(kl, heldOutKl) < options.tolerance) return;

    next = withExperts(latest.q.inFrame(frame), added).outOfFrame(frame);
    sampler.reframe();
  }
}

export const poeLearned: Method<LearnedOptions> = {
  name: "poe-learned",
  summary: "A product of t experts whose locations, shapes and weights are all learned",
  options: optionsSchema,
  unsupported({ dim, budget }) {
    if (dim > MOST_DIMENSIONS)
      return `poe-learned fits at most ${MOST_DIMENSIONS} dimensions, and the target has ${dim}`;
    return budget < LEAST_BUDGET ? `poe-learned needs a budget of at least ${LEAST_BUDGET}` : undefined;
  },
  fit,
};

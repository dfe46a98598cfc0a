import { ScoreAdaptation } from "../../baselines/nuts/low-rank.ts";
import { mapSpace } from "../../baselines/nuts/triangular.ts";
import { NO_ADAPTATION, warmUp } from "../../baselines/nuts/warm-up.ts";
import { Diverged } from "../../fitting/method.ts";
import { CHAINS, pickColumns, RUNS, type Segment } from "../../models/reference/chains.ts";
import { OutOfTime, type SamplingEffort } from "../../models/reference/effort.ts";
import { type SampledChains, sampleEnough } from "../../models/reference/sample-enough.ts";
import { NutsChain, type PointDensity } from "../../numerics/mcmc/nuts.ts";
import { Random } from "../../numerics/random/random.ts";
import { variance } from "../../numerics/statistics/descriptive.ts";
import { createMeter } from "../cell/meter.ts";
import { type KeyedTarget, mapOf, timed } from "./fitted-map.ts";

/** Where a map's KL is above this, the chains also learn a low-rank metric in its coordinates. */
const CLOSE = 1;
const WARM_UP = { close: 150, poor: 400, delta: 0.85 };
const STARTS = 100;
const JUMPS = { coordinates: 3, deviation: 6 };
/** A map that is loose in a neck makes chains diverge there, so the tolerance is tight. */
const TOLERANCE = 0.003;
/** Below this KL the target is as good as standard normal. A fit above it, but not far, was often only unlucky. */
const GOOD = 0.05;
const MOST_FITS = 3;
/** A standard normal's trajectory turns back at π. Half as far costs half as much, and is better for the tails. */
const ENOUGH_LENGTH = 2;
/**
 * These chains do enter a neck, and far down it no map is exact. Their transitions are nearly independent, so this is
 * about the share of the mass that is put in doubt.
 */
const DIVERGENCE_RATE = 5e-4;

export interface TriangularProblem extends KeyedTarget {
  nameOf(coordinate: number): string;
  /** Where each of Stan's chains was when they were given up, a row a chain. */
  visited: readonly number[];
}

/**
 * A scale that may be zero gives its logarithm a long, thin tail, which lies far out in the map's coordinates and which
 * trajectories all but never enter. Long Metropolis steps in the first coordinates, where the map puts the scales, do.
 */
function jumpScales(chain: NutsChain, density: PointDensity, rng: Random): void {
  const gradient = new Float64Array(chain.position.length);
  for (let j = 0; j < Math.min(JUMPS.coordinates, gradient.length); j++) {
    const proposal = chain.position.slice();
    proposal[j] += JUMPS.deviation * rng.normal();
    if (Math.log(rng.uniform()) < density(proposal, gradient) - chain.logDensity) chain.moveTo(proposal);
  }
}

function mapOfRun(problem: TriangularProblem, run: number, effort: SamplingEffort) {
  let best = mapOf(problem, `${run} 0`, TOLERANCE, effort);
  for (let fit = 1; fit < MOST_FITS && best.kl > GOOD && best.kl < CLOSE; fit++) {
    const next = mapOf(problem, `${run} ${fit}`, TOLERANCE, effort);
    if (next.kl < best.kl) best = next;
  }
  return best;
}

/** Four warmed-up chains of `nuts[metric=triangular]`. Each run has a map of its own. */
function warmChains(problem: TriangularProblem, effort: SamplingEffort) {
  const { target, seed } = problem;
  effort.stage = "fitting the maps";
  const maps = RUNS.map((_, run) => mapOfRun(problem, run, effort));
  const { meter, ledger } = createMeter(timed(target, effort.startClock()), Infinity);
  const before = effort.evaluations;
  effort.stage = "warming up";
  const chains = RUNS.flatMap((run, r) =>
    run.map((c) => {
      const space = mapSpace(meter, maps[r].map, maps[r].kl);
      const rng = new Random("reference chain", seed, c);
      const chain = new NutsChain(space.density, target.dim, rng);
      for (let tried = 1; !chain.moveTo(space.initialPoint(rng)); tried++) {
        if (tried === STARTS) throw new Diverged(`the model rejected ${STARTS} draws from the map`);
      }
      const close = maps[r].kl < CLOSE;
      const iterations = close ? WARM_UP.close : WARM_UP.poor;
      const plan = { iterations, evaluations: iterations * 2 ** 10, delta: WARM_UP.delta };
      warmUp(chain, close ? NO_ADAPTATION : new ScoreAdaptation(), plan);
      return { chain, space, rng, good: maps[r].kl <= GOOD };
    }),
  );
  effort.evaluations = before + ledger.charged;

  function advance(kept: number, thin: number): Segment {
    const segment = { draws: new Float64Array(CHAINS * kept * target.dim), divergences: 0 };
    for (const [c, { chain, space, rng, good }] of chains.entries()) {
      const mostSteps = good ? 2 ** Math.ceil(Math.log2(1 + ENOUGH_LENGTH / chain.stepSize)) : Infinity;
      for (let i = 0; i < kept; i++) {
        for (let step = 0; step < thin; step++) {
          jumpScales(chain, space.density, rng);
          segment.divergences += Number(chain.transition(mostSteps).divergent);
        }
        segment.draws.set(space.toTarget(chain.position), (c * kept + i) * target.dim);
      }
    }
    effort.evaluations = before + ledger.charged;
    return segment;
  }
  function shortenSteps(factor: number): void {
    for (const { chain } of chains) chain.stepSize *= factor;
  }
  return { advance, shortenSteps, divergenceRate: DIVERGENCE_RATE };
}

/**
 * A map covers one mode, and its chains start there, so both runs may miss another. Stan's chains started at random:
 * each must have been within a standard deviation of the draws' range.
 */
function whyIncomplete(
  draws: Float64Array,
  { target: { dim }, visited, nameOf }: TriangularProblem,
): string | undefined {
  for (let j = 0; j < dim; j++) {
    const values = pickColumns(draws, dim, [j]).sort();
    const deviation = Math.sqrt(variance(values));
    for (let at = j; at < visited.length; at += dim) {
      if (visited[at] > values[0] - deviation && visited[at] < values[values.length - 1] + deviation) continue;
      return `its chains agree, but never reach the value of ${nameOf(j)} at which one of Stan's stayed, so they may miss a mode`;
    }
  }
  return undefined;
}

/** Chains of `nuts[metric=triangular]` that meet the bounds, or why there are none. */
export function runTriangularNuts(problem: TriangularProblem, effort: SamplingEffort): SampledChains | string {
  try {
    const outcome = sampleEnough(
      { dim: problem.target.dim, nameOf: problem.nameOf, ...warmChains(problem, effort) },
      effort,
    );
    return typeof outcome === "string" ? outcome : (whyIncomplete(outcome.draws, problem) ?? outcome);
  } catch (error) {
    if (error instanceof OutOfTime) return effort.whyStopped();
    if (error instanceof Diverged) return error.message;
    throw error;
  }
}

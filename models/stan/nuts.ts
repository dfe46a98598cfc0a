import { Random } from "../../numerics/random/random.ts";
import { concatenate, eachChain } from "../reference/chains.ts";
import { type Effort, OutOfTime } from "../reference/effort.ts";
import { type SampledChains, sampleEnough } from "../reference/sample-enough.ts";
import type { Target } from "../target.ts";
import type { StanData } from "./data.ts";
import type { Program } from "./program.ts";
import { SamplerFailure, StanSampler } from "./sampler.ts";
import { StanChains } from "./warmup.ts";

/** After divergences the draws are dropped and the step is shortened: to about `adapt_delta` 0.95, then 0.99. */
const SHORTENING = { factor: 0.45, times: 2 };
const DIVERGENCE_RATE = 1e-4;

export interface NutsProblem {
  program: Program;
  data: StanData;
  /** The program as stanli interprets it. */
  target: Target;
  nameOf(coordinate: number): string;
  /** Where chains start. A coordinate that is NaN starts at random. */
  initial?: Float64Array;
  /** From 1. */
  seed?: number;
  cores?: number;
}

function startsFrom(initial: Float64Array, seed: number): Float64Array {
  const rng = new Random("reference starts", seed);
  return concatenate(eachChain(() => initial.map((x) => (Number.isNaN(x) ? 4 * rng.uniform() - 2 : x))));
}

/** Chains of Stan's NUTS in stanli's unconstrained space that meet the bounds, or why there are none. */
export function runNuts(problem: NutsProblem, effort: Effort): SampledChains | string {
  const { program, data, target, nameOf, initial, seed = 1, cores } = problem;
  const sampler = new StanSampler(program, data, target.dim, cores);
  const chains = new StanChains(sampler, target, effort, { seed, starts: initial && startsFrom(initial, seed) });
  const source = { dim: target.dim, nameOf, divergenceRate: DIVERGENCE_RATE, advance: chains.advance.bind(chains) };
  let diverged = "";
  try {
    chains.warmUp();
    for (let shortenings = 0; ; shortenings++) {
      const outcome = sampleEnough(source, effort);
      if ("draws" in outcome) return outcome;
      if (outcome.cause === "mixing") return diverged + outcome.reason;
      if (shortenings === SHORTENING.times) return `${outcome.reason}, even with steps a fifth as long`;
      diverged = `${outcome.reason}; with shorter steps, `;
      chains.shortenSteps(SHORTENING.factor);
    }
  } catch (error) {
    if (error instanceof OutOfTime) return diverged + effort.whyStopped();
    if (!(error instanceof SamplerFailure)) throw error;
    return `${error.message}${!initial && /initiali[sz]/i.test(error.message) ? "; give a start with --init FILE" : ""}`;
  } finally {
    sampler.close();
  }
}

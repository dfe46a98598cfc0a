import { Random } from "../../numerics/random/random.ts";
import { concatenate, eachChain } from "../reference/chains.ts";
import { OutOfTime, type SamplingEffort } from "../reference/effort.ts";
import { type SampledChains, sampleEnough } from "../reference/sample-enough.ts";
import type { Target } from "../target.ts";
import type { StanData } from "./data.ts";
import type { Program } from "./program.ts";
import { SamplerFailure, StanSampler } from "./sampler.ts";
import { StanChains } from "./warmup.ts";

/** Why Stan's chains gave no usable draws. */
export interface NutsFailure {
  reason: string;
  /** The median of each chain's last stretch, a row a chain. Empty when they never started. */
  visited: number[];
}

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
export function runNuts(problem: NutsProblem, effort: SamplingEffort): SampledChains | NutsFailure {
  const { program, data, target, nameOf, initial, seed = 1, cores } = problem;
  const sampler = new StanSampler(program, data, target.dim, cores);
  const chains = new StanChains(sampler, target, effort, { seed, starts: initial && startsFrom(initial, seed) });
  const failure = (reason: string): NutsFailure => ({ reason, visited: chains.medians() });
  try {
    chains.warmUp();
    const [advance, shortenSteps] = [chains.advance.bind(chains), chains.shortenSteps.bind(chains)];
    const outcome = sampleEnough({ dim: target.dim, nameOf, advance, shortenSteps, divergenceRate: 0 }, effort);
    return typeof outcome === "string" ? failure(outcome) : outcome;
  } catch (error) {
    if (error instanceof OutOfTime) return failure(effort.whyStopped());
    if (!(error instanceof SamplerFailure)) throw error;
    const advice = !initial && /initiali[sz]/i.test(error.message) ? "; give a start with --init FILE" : "";
    return failure(error.message + advice);
  } finally {
    sampler.close();
  }
}

import { type Diagnostics, Diverged, type DrawsStep, type Meter } from "../../fitting/method.ts";
import { chainDiagnostics, worstDiagnostics } from "../../numerics/mcmc/diagnostics.ts";
import { NutsChain } from "../../numerics/mcmc/nuts.ts";
import type { Random } from "../../numerics/random/random.ts";
import { mean } from "../../numerics/statistics/descriptive.ts";
import type { SamplingSpace } from "./space.ts";
import { StoredDraws } from "./stored-draws.ts";
import { warmUp } from "./warm-up.ts";

export interface ChainSettings {
  chains?: number;
  warmup?: number;
  draws?: number;
  delta: number;
  maxDepth: number;
}

/** As in Stan. */
const INITIAL_ATTEMPTS = 100;
const USUAL_CHAINS = 4;
/** Warm-up takes at most this share of the evaluations. */
const WARM_UP_SHARE = 0.5;
/** Unless told how many, chains are added to the first only while all their warm-up should stay within this share. */
const CHEAP_WARM_UP_SHARE = 0.25;
/** Beyond this size, rounding in a log density swamps the errors in energy by which the step size is tuned. */
const LARGEST_RESOLVED = 1e12;

/** Takes the first initial point from which a chain can be tuned, or failing that the last that the target accepts. */
function place(chain: NutsChain, space: SamplingSpace, rng: Random, attempts: number): void {
  for (let attempt = 0; attempt < attempts; attempt++) {
    if (chain.moveTo(space.initialPoint(rng)) && Math.abs(chain.logDensity) < LARGEST_RESOLVED) return;
  }
  if (chain.logDensity > -Infinity) return;
  throw new Diverged(`the target rejected all ${attempts} initial points that were tried; give one with --init`);
}

/** Chains that are ready to sample, and the mean of their iterations of warm-up. */
function warmChains(meter: Meter, space: SamplingSpace, rng: Random, settings: ChainSettings) {
  const { delta, maxDepth, warmup = space.warmup } = settings;
  const available = meter.remaining;
  const chains: NutsChain[] = [];
  const iterations: number[] = [];
  let count = settings.chains;
  do {
    const evaluations = Math.floor((WARM_UP_SHARE * available) / (count ?? 1));
    const chain = new NutsChain(space.density, meter.dim, rng.split("chain", chains.length), { maxDepth });
    place(chain, space, rng.split("start", chains.length), Math.min(INITIAL_ATTEMPTS, evaluations));
    const plan = { iterations: warmup, evaluations: evaluations - chain.evaluations, delta };
    iterations.push(warmUp(chain, space.adaptation(), plan));
    chains.push(chain);
    count ??= Math.min(USUAL_CHAINS, Math.floor((CHEAP_WARM_UP_SHARE * available) / chain.evaluations));
  } while (chains.length < count);
  return { chains, warmup: Math.round(mean(iterations)) };
}

/** R-hat and ESS at their worst over the coordinates. They are left out where the draws are too few to have them. */
function mixing(draws: Float64Array, chains: number, dim: number): Diagnostics {
  const worst = worstDiagnostics(chainDiagnostics(draws, chains, dim));
  return Object.fromEntries(Object.entries(worst).filter(([, value]) => Number.isFinite(value)));
}

/** Warms chains up one after another, then advances them in turn until the budget or the draws asked for are reached. */
export function* runChains(meter: Meter, space: SamplingSpace, rng: Random, settings: ChainSettings) {
  const { chains, warmup } = meter.phase("warm-up", () => warmChains(meter, space, rng, settings));
  const stored = new StoredDraws(chains.length, meter.dim);
  const totals = { divergences: 0, atMaxDepth: 0, acceptance: 0, steps: 0 };
  const positions = (): Float64Array[] => chains.map((chain) => space.toTarget(chain.position));
  const step: DrawsStep = {
    draws: () => stored.toArray(),
    diagnostics: () => ({
      ...space.diagnostics,
      chains: chains.length,
      warmup,
      iterations: stored.iterations,
      thinning: stored.thinning,
      stepSize: mean(chains.map((chain) => chain.stepSize)),
      leapfrogSteps: totals.steps / (chains.length * stored.iterations),
      acceptance: totals.acceptance / (chains.length * stored.iterations),
      divergences: totals.divergences,
      atMaxDepth: totals.atMaxDepth,
      ...mixing(stored.toArray(), chains.length, meter.dim),
    }),
  };
  while (meter.remaining >= chains.length && stored.iterations < (settings.draws ?? Infinity)) {
    const longest = meter.remaining / chains.length;
    for (const chain of chains) {
      const { steps, depth, divergent, acceptance } = chain.transition(longest);
      totals.steps += steps;
      totals.acceptance += acceptance;
      if (divergent) totals.divergences++;
      if (depth === chain.maxDepth) totals.atMaxDepth++;
    }
    stored.add(positions);
    yield step;
  }
}

import { z } from "zod";
import { meterView } from "../../fitting/meter-views.ts";
import type { DrawsStep, Meter, Method, Step } from "../../fitting/method.ts";
import { sum } from "../../numerics/linear-algebra/vector.ts";
import type { Random } from "../../numerics/random/random.ts";
import { fitMixture } from "../../triangular/mixture/fit-mixture.ts";
import { MapMixture } from "../../triangular/mixture/map-mixture.ts";
import { type FoundModes, ModeSearch, meanFieldOfMap, type SearchEffort } from "../../triangular/modes/search.ts";
import { type ChainsStep, chainsStep, type SampledRun } from "../draws.ts";
import { PilotedRun, type StoppingSettings } from "../stopping.ts";
import { type FittedMap, fitLoosely } from "./maps.ts";
import { type CandidateSampler, type ChainCoordinates, candidateSamplers, type WarmChains } from "./samplers.ts";
import { AUTO } from "./settings.ts";

const options = z.strictObject({
  draws: z
    .int()
    .min(1)
    .default(4000)
    .describe("Draws of all chains together. At least 4,000 are made, if the budget allows"),
});

type PilotedSampler = WarmChains & { run: PilotedRun };

function stepOf(
  { run, sampler, approximation, chains }: PilotedSampler,
  facts: Pick<SampledRun, "search" | "cutShort">,
): ChainsStep {
  const more = {
    sampler,
    stepSize: chains[0].stepSize,
    modes: approximation instanceof MapMixture ? approximation.modes : 1,
  };
  return chainsStep({ draws: run.draws, sampler, approximation, ...facts }, () => more);
}

/** A map for each mode, close enough for chains. */
function* mapsFor(meter: Meter, { factors }: FoundModes, rng: Random): Generator<Step, ChainCoordinates> {
  const count = sum(factors.map(({ modes }) => modes.length));
  if (count === 1) return yield* fitLoosely(meter, rng, factors[0].modes[0]);
  const { share, tolerance } = AUTO.map;
  const request = {
    allowance: Math.min(count * AUTO.modes.eachMap, share * meter.remaining),
    tolerance,
    mostLayers: 1,
  };
  let fitted: ChainCoordinates | undefined;
  for (const { mixture, kl } of fitMixture(meter, factors, request, rng)) {
    fitted = { map: mixture, kl };
    yield { approximation: () => mixture };
  }
  return fitted as ChainCoordinates;
}

function expectedCost({ run }: PilotedSampler): number {
  const { divergences, transitions } = run.draws.totals;
  return divergences === 0
    ? run.plannedCost
    : (run.plannedCost + AUTO.divergenceHandicap) * (1 + (100 * divergences) / transitions);
}

/**
 * Advances the sampler that is expected to cost the least, and tries the next candidate whenever that cost is high
 * enough for it to pay. It yields the best so far, and whether that is at rest between two runs.
 */
function* sampleByBest(
  meter: Meter,
  candidates: CandidateSampler[],
  stopping: StoppingSettings,
): Generator<[PilotedSampler, boolean]> {
  const tried: PilotedSampler[] = [];
  for (;;) {
    const best: PilotedSampler | undefined = tried.sort((a, b) => expectedCost(a) - expectedCost(b))[0];
    if (best) yield [best, true];
    // A long run can diverge where its pilot did not.
    const isOpen = !best?.run.finished || best.run.draws.totals.divergences > 0;
    if (isOpen && candidates[0] && (!best || Math.min(expectedCost(best), meter.remaining) > candidates[0].worth)) {
      const warm = candidates.shift()?.start(best?.run.draws);
      if (!warm) continue;
      const next = { ...warm, run: new PilotedRun(warm.driver, warm.chains, stopping) };
      for (const _ of next.run.begin()) if (!best && next.run.draws.length > 0) yield [next, false];
      if (next.run.draws.length > 0) tried.push(next);
      continue;
    }
    if (!best || best.run.finished) return;
    const { evaluations, times } = AUTO.hopeless;
    if (best.driver.evaluations > evaluations && best.run.neededCost > times * meter.remaining) return;
    for (const _ of best.run.advance()) yield [best, false];
  }
}

/** The first map, unless the search shows other modes or a better start. */
function* coordinatesFor(
  meter: Meter,
  first: FittedMap,
  { search, found }: { search: ModeSearch; found: FoundModes },
  rng: Random,
): Generator<Step, ChainCoordinates> {
  const isOnly = search.isOnlySeed(found);
  if (isOnly && first.elbo > search.elbo - AUTO.modes.astray && first.kl < AUTO.map.againAbove) return first;
  const other = yield* mapsFor(meter, found, rng);
  return isOnly && "elbo" in other && !(other.elbo > first.elbo) ? first : other;
}

/** Samples until the chains are done, or until they pass a mode that the search lacks. True in that case. */
function* sampleUntilNewMode(
  meter: Meter,
  samplers: Iterable<[PilotedSampler, boolean]>,
  search: SearchEffort,
  passedNewMode: (sampler: PilotedSampler) => boolean,
): Generator<ChainsStep, boolean> {
  let best: PilotedSampler | undefined;
  for (const [sampler, atRest] of samplers) {
    best = sampler;
    const passed = atRest && passedNewMode(best);
    yield stepOf(best, { search: { ...search, complete: search.complete && !passed } });
    if (passed) return true;
  }
  if (best && !best.run.finished && meter.remaining > best.driver.evaluations)
    yield stepOf(best, { search, cutShort: "hopeless" });
  return false;
}

export const auto: Method<z.infer<typeof options>, Step | DrawsStep> = {
  name: "auto",
  summary:
    "Markov chains in the coordinates of a triangular map for each mode, as long as a pilot run says they must be. It is what fit runs",
  options,
  unsupported: ({ budget }) =>
    budget < AUTO.leastBudget ? `a map and chains need a budget of at least ${AUTO.leastBudget}` : undefined,
  *fit(meter, rng, { draws }) {
    const { least, most, values } = AUTO.affordable;
    const stopping = {
      ...AUTO.stopping,
      draws: Math.max(AUTO.leastDraws, Math.ceil(draws / AUTO.chains)),
      affordable: Math.max(least, Math.min(most, values / meter.dim)),
    };
    const first = yield* fitLoosely(meter, rng.split("map"));
    const forSearch = meterView(meter, {
      allowance: Math.min(AUTO.modes.mostEvaluations, AUTO.modes.share * meter.remaining),
    });
    const search = meter.phase(
      "modes",
      () => new ModeSearch(forSearch, [meanFieldOfMap(first.map, rng.split("widths"))], rng.split("modes"), first.map),
    );
    let outliers = 0;
    /** A spike is found by chance, at a point that some trajectory passes. */
    const foundSpike = (sampler: PilotedSampler): boolean => {
      const points = outliers < AUTO.modes.mostOutliers ? sampler.outliers.take() : [];
      outliers += points.length;
      return meter.phase("modes", () => search.tryOutliers(points));
    };

    for (let round = 0; ; round++) {
      const found = meter.phase("modes", () => search.explore());
      const fitted = yield* coordinatesFor(meter, first, { search, found }, rng.split("maps", round));
      yield { approximation: () => fitted.map };
      const samplers = sampleByBest(meter, candidateSamplers(meter, fitted, rng.split("chains", round)), stopping);
      const effort = { starts: found.starts, complete: found.complete };
      const isNewMode = yield* sampleUntilNewMode(meter, samplers, effort, foundSpike);
      if (!isNewMode || meter.remaining < AUTO.leastBudget) return;
    }
  },
};

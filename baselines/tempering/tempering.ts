import { z } from "zod";
import { type Diagnostics, Diverged, type DrawsStep, type Method } from "../../fitting/method.ts";
import { sum } from "../../numerics/linear-algebra/vector.ts";
import { mean } from "../../numerics/statistics/descriptive.ts";
import { counted } from "../../platform/messages/plural.ts";
import { ChainDraws, chainsStep, type SampledRun } from "../../sampling/draws.ts";
import { ChainDriver } from "../../sampling/driver.ts";
import type { TemperingLadder } from "./ladder.ts";
import { type TemperingSettings, tunedLadder } from "./rounds.ts";

const TEMPERING = {
  /** Enough for a pilot, a few rounds and a few draws. */
  leastBudgetEach: 2000,
  /** Of the budget. With rounds that double, as the authors' do, all but the last take half. */
  tuningShare: 0.5,
  /** From this budget there are two runs, so that R-hat compares ladders that share nothing. */
  twoRuns: 200_000,
  /** With as many from the fixed reference, a mode that draws 5% of them is missed once in 170 times. */
  leastRestarts: 100,
  /** Draws that are kept, and numbers in them. */
  most: { draws: 40_000, numbers: 2 ** 25 },
};

const options = z.strictObject({
  variational: z
    .enum(["mixture", "diagonal", "none"])
    .default("mixture")
    .describe("The second reference, fitted to the draws: a mixture, a diagonal Gaussian as in Pigeons, or none"),
  width: z
    .number()
    .positive()
    .max(1e100)
    .default(2)
    .describe("The least sd of the fixed reference, which widens to cover the draws"),
  runs: z.int().min(1).max(16).optional().describe("Independent ladders; by default 1, or 2 from a budget of 200,000"),
  steps: z.int().min(1).max(1023).default(1).describe("The most leapfrog steps of a tempered rung between swaps"),
});
type TemperingOptions = z.infer<typeof options>;

const settingsOf = ({ variational, width, steps }: TemperingOptions): TemperingSettings => ({
  pilot: { starts: 100, iterations: 100, share: 0.1, maxDepth: 8, moves: 6 },
  width: { least: width, overDraws: 3 },
  scans: { first: 4, growth: 2, most: 4096 },
  // About 2Λ rungs, as Syed et al. advise, once the two ends are counted.
  rungs: { perBarrier: 1.5, first: 8, most: 100 },
  variational: { family: variational, leastDraws: 32 },
  // The target's rung is one of many, so long trajectories are cheap there, and they show the reference a whole mode.
  steps: { tempered: steps, target: Math.max(steps, 31) },
  microSteps: { tempered: { maxError: 4, maxHalvings: 4 }, target: { maxError: 2, maxHalvings: 10 } },
  delta: 0.75,
});

/** Sums or means over the runs, of the fixed leg and of any variational one. */
function ladderDiagnostics(ladders: TemperingLadder[]): Diagnostics {
  const diagnostics: Diagnostics = { roundTrips: sum(ladders.map((ladder) => ladder.roundTrips)) };
  for (const [k, name] of ["fixed", "variational"].entries()) {
    const legs = ladders.flatMap((ladder) => ladder.legs[k] ?? []);
    if (legs.length === 0) continue;
    diagnostics[`${name}Rungs`] = mean(legs.map((leg) => leg.stations.length));
    diagnostics[`${name}Barrier`] = mean(legs.map((leg) => leg.barrier));
    diagnostics[`${name}Restarts`] = sum(legs.map((leg) => leg.restarts));
  }
  const logNormaliser = mean(ladders.map((ladder) => ladder.logNormaliser));
  return Number.isFinite(logNormaliser) ? { ...diagnostics, logNormaliser } : diagnostics;
}

/** The variational leg can make chains look perfect in the modes that it knows. Only the fixed one brings others. */
function whyUnexplored(ladders: TemperingLadder[]): string | undefined {
  const restarts = sum(ladders.map(({ legs }) => legs[0].restarts));
  if (restarts >= TEMPERING.leastRestarts) return undefined;
  return `${counted(restarts, "point")} came from the fixed reference to the posterior, and it takes ${TEMPERING.leastRestarts} to look for its modes`;
}

export const tempering: Method<TemperingOptions, DrawsStep> = {
  name: "tempering",
  summary: "Non-reversible parallel tempering with a fixed and a variational reference. It gives draws and no density",
  options,
  unsupported({ budget }, { runs = 1 }) {
    const least = TEMPERING.leastBudgetEach * runs;
    return budget < least ? `tuning and sampling need a budget of at least ${least}` : undefined;
  },
  *fit(meter, rng, given) {
    const { dim } = meter;
    const { runs = meter.budget >= TEMPERING.twoRuns ? 2 : 1 } = given;
    const driver = new ChainDriver(meter);
    const share = Math.floor((TEMPERING.tuningShare * meter.remaining) / runs);
    const tuned = meter.phase("warm-up", () =>
      Array.from({ length: runs }, (_, r) => tunedLadder(driver, share, settingsOf(given), rng.split("run", r))),
    );
    const ladders = tuned.map(({ ladder }) => ladder);
    const room = Math.min(TEMPERING.most.draws, TEMPERING.most.numbers / dim, meter.remaining) / runs;
    const draws = new ChainDraws({ chains: runs, dim, capacity: 2 * Math.ceil(room / 2) });
    const run: SampledRun = { draws, sampler: "non-reversible parallel tempering" };
    const step = chainsStep(run, () => ({
      rounds: mean(tuned.map(({ rounds }) => rounds)),
      ...ladderDiagnostics(ladders),
    }));
    for (;;) {
      draws.makeRoom(1);
      for (const [r, ladder] of ladders.entries()) {
        const transition = meter.phase("sampling", () => ladder.scan(driver));
        if (!transition && draws.iterations === 0)
          throw new Diverged("tuning took the whole budget, and left no draws");
        if (!transition) return;
        draws.record(r, ladder.target.rung.chain, transition);
      }
      run.doubt = whyUnexplored(ladders);
      yield step;
    }
  },
};

import { z } from "zod";
import type { Random } from "../../numerics/random/random.ts";
import type { Diagnostics, Meter, Step } from "../method.ts";
import { averageOption, batchFor, batchOption, initOption, stepsLeft } from "./batches.ts";
import { Descent, type ElboFamily } from "./descent.ts";
import { leastAdequate, lowestLoss, pilotDiagnostics, runPilots } from "./pilots.ts";

const rate = z.number().positive().max(10);

/** The options that ADVI and the flow share. */
export const elboOptions = z.strictObject({
  batch: batchOption,
  lr: rate.optional().describe("Adam's learning rate (default: chosen from `rates` by pilots)"),
  init: initOption,
  gradient: z
    .enum(["total", "path"])
    .default("total")
    .describe('The whole reparameterised gradient, or its path derivative alone ("sticking the landing")'),
  decay: z.enum(["none", "cosine"]).default("none").describe("How the learning rate falls to zero, if at all"),
  ramp: z.number().min(0).max(1).default(0).describe("The share of the steps over which the rate rises from zero"),
  average: averageOption,
  clip: z.number().positive().optional().describe("The greatest norm of a gradient (default: no limit)"),
  beta1: z.number().min(0).lt(1).default(0.9).describe("Adam's memory for the gradient"),
  beta2: z.number().min(0).lt(1).default(0.999).describe("Adam's memory for the squared gradient"),
  epsilon: z.number().min(1e-12).max(1).default(1e-8).describe("Adam's guard against division by zero"),
  rates: z
    .array(rate)
    .min(1)
    .max(100)
    .default([0.001, 0.005, 0.01, 0.02, 0.03])
    .describe("The rates that pilots try, in double brackets: rates=[[0.001,0.01]]"),
  pilotSteps: z.int().min(1).max(1e6).default(2000).describe("Steps in each pilot, as far as `pilotShare` allows"),
  pilotShare: z.number().positive().max(0.5).default(0.1).describe("The most of the budget that charged pilots take"),
});
export type ElboOptions = z.infer<typeof elboOptions>;

/** Charged pilots shrink their batch rather than take fewer steps than this. */
const FEWEST_PILOT_STEPS = 25;
const PILOT_MARGIN = 0.1;

/** With `lastLr`, the rate falls to that at the end of the fit. */
type Choice = { lr: number; lastLr?: number } & Diagnostics;

function chooseRate(
  meter: Meter,
  begin: (rate: number, steps: number) => Descent,
  rng: Random,
  options: ElboOptions,
): Choice {
  const { rates, pilotSteps, pilotShare } = options;
  const wanted = batchFor(meter, options.batch);
  const each = meter.setUpIsFree ? Infinity : Math.floor((pilotShare * meter.budget) / rates.length);
  if (rates.length === 1 || each === 0) return { lr: rates[Math.floor(rates.length / 2)] };
  const batch = Math.min(wanted, Math.ceil(each / FEWEST_PILOT_STEPS));
  const steps = Math.min(pilotSteps, Math.floor(each / batch));
  const pilots = meter.setUp("pilots", () => runPilots((lr) => begin(lr, steps), rng, { rates, steps, batch }));
  if (steps === pilotSteps) return { lr: lowestLoss(pilots).rate, ...pilotDiagnostics(pilots) };
  // Short pilots show which rate arrives soonest, and not the noise that it would leave at the end of a long fit.
  const settling = options.decay === "none" && { lastLr: Math.min(...rates) };
  return { lr: leastAdequate(pilots, PILOT_MARGIN).rate, ...settling, ...pilotDiagnostics(pilots) };
}

/** Chooses a learning rate, then spends the rest of the budget on one run of Adam from the family's first member. */
export function* fitByElbo(meter: Meter, family: ElboFamily, rng: Random, options: ElboOptions): Iterable<Step> {
  const batch = batchFor(meter, options.batch);
  const start = family.optimiser.parameters.slice();
  const begin = (rate: number, steps: number, last = rate): Descent =>
    new Descent(family, start, { ...options, rate, steps, settleTo: last / rate });
  yield { approximation: () => family.member(start) };

  const choice: Choice = options.lr === undefined ? chooseRate(meter, begin, rng, options) : { lr: options.lr };
  const steps = stepsLeft(meter, batch);
  const descent = begin(choice.lr, steps, choice.lastLr);
  const step: Step = {
    approximation: () => descent.approximation(),
    diagnostics: () => ({ ...choice, batch, steps: descent.t, skippedSteps: descent.skips.count }),
  };
  const draws = rng.split("fit");
  for (let t = 0; t < steps; t++) {
    descent.step(Math.min(batch, meter.remaining), draws);
    yield step;
  }
}

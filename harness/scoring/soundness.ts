import type { Estimate } from "../../numerics/statistics/descriptive.ts";

/** Chance alone goes this many standard errors less than once in a million cells. */
const ERRORS = 5;
/** Nats allowed for what the errors leave out: single precision, and reference draws saved to a few digits. */
const FLOOR_SLACK = 0.005;
/** The estimate of q's mass also rests on q's draws, which for some families are only close to exact. */
const MASS_SLACK = 0.03;

/** Why a KL cannot be true, if it cannot. Neg-LLH less the entropy floor is this same figure. */
export function whyBelowFloor(kl: Estimate | undefined): string | undefined {
  if (!kl || !(kl.value < -(FLOOR_SLACK + ERRORS * kl.se))) return undefined;
  return `its Neg-LLH is ${nats(-kl.value, kl.se)} below the target's entropy, which no normalised density can be`;
}

/** Why q's density cannot be normalised, given the log of its integral. It catches fits too poor to reach the floor. */
export function whyInflated(logMass: Estimate | undefined): string | undefined {
  if (!logMass || !(logMass.value > MASS_SLACK + ERRORS * logMass.se)) return undefined;
  return `its log density is ${nats(logMass.value, logMass.se)} too high for its own draws, which would flatter its KL`;
}

const nats = (value: number, se: number): string => `${value.toPrecision(3)} ± ${se.toPrecision(1)} nats`;

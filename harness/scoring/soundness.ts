import type { Estimate } from "../../numerics/statistics/descriptive.ts";

/** Chance alone goes this many standard errors less than once in a million cells. */
const ERRORS = 5;
/** Nats allowed for what the errors leave out: single precision, and reference draws saved to a few digits. */
const FLOOR_SLACK = 0.005;
/** The estimate of q's mass also rests on q's draws, which for some families are only close to exact. */
const MASS_SLACK = 0.03;

/** Why a KL cannot be true, if it cannot. Neg-LLH less the entropy floor is this same figure. */
export function whyBelowFloor(kl: Estimate | undefined): string | undefined {
  if (!kl || !isNegative(kl)) return undefined;
  return `its Neg-LLH is ${nats(-kl.value, kl.se)} below the target's entropy, which no normalised density can be`;
}

/** Why a reverse KL cannot be true, if it cannot. */
export function whyAboveLogNormaliser(reverseKl: Estimate | undefined): string | undefined {
  if (!reverseKl || !isNegative(reverseKl)) return undefined;
  return (
    `its ELBO is ${nats(-reverseKl.value, reverseKl.se)} above the target's log normaliser, which no normalised ` +
    "density's can be, unless the reference draws missed some of the target's mass"
  );
}

/** Why q's density cannot be normalised, given the log of its integral. It catches fits too poor for a KL below zero. */
export function whyMisnormalised(logMass: Estimate | undefined): string | undefined {
  if (!logMass || !(Math.abs(logMass.value) > MASS_SLACK + ERRORS * logMass.se)) return undefined;
  const [side, flattered] = logMass.value > 0 ? ["high", "KL"] : ["low", "reverse KL"];
  const gap = nats(Math.abs(logMass.value), logMass.se);
  return `its log density is ${gap} too ${side} for its own draws, which would flatter its ${flattered}`;
}

const isNegative = ({ value, se }: Estimate): boolean => value < -(FLOOR_SLACK + ERRORS * se);
const nats = (value: number, se: number): string => `${value.toPrecision(3)} ± ${se.toPrecision(1)} nats`;

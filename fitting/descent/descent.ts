import type { Optimiser } from "../../numerics/optimisers/adam.ts";
import type { Random } from "../../numerics/random/random.ts";
import type { Approximation } from "../approximation.ts";
import { ALL_REJECTED, Skips } from "./batches.ts";

/** A variational family whose negative ELBO can be differentiated by reparameterisation. */
export interface ElboFamily {
  /** Its parameters start at the family's first member. */
  readonly optimiser: Optimiser;
  /** Spends `count` evaluations, fills the optimiser's gradient and returns the loss: NaN when all were rejected. */
  differentiate(count: number, rng: Random): number;
  /** The member with these parameters, which are copied. */
  member(parameters: Optimiser["parameters"]): Approximation;
}

export interface RateSchedule {
  decay: "none" | "cosine";
  /** Without a decay: the share of the rate that it falls to over the last steps. */
  settleTo?: number;
  /** Shares of the steps. */
  ramp: number;
  average: number;
  clip?: number;
}

const SETTLING = 0.25;

/** The factor on the learning rate at step `t` of `steps`, counted from 0. */
export function rateFactor(
  { decay, ramp, settleTo = 1 }: Omit<RateSchedule, "average">,
  t: number,
  steps: number,
): number {
  const rising = Math.min(1, (t + 1) / (ramp * steps));
  if (decay === "cosine") return rising * 0.5 * (1 + Math.cos((Math.PI * t) / steps));
  return rising * (settleTo + (1 - settleTo) * Math.min(1, (1 - t / steps) / SETTLING));
}

/** One run of Adam on a family's loss, of a known number of steps, from the parameters `start`. */
export class Descent {
  readonly skips = new Skips();
  /** Steps so far, skipped ones included. */
  t = 0;
  private readonly family: ElboFamily;
  private readonly plan: RateSchedule & { rate: number; steps: number };
  private averaged = 0;

  constructor(family: ElboFamily, start: Optimiser["parameters"], plan: Descent["plan"]) {
    this.family = family;
    this.plan = plan;
    const { parameters, first, second, average } = family.optimiser;
    parameters.set(start);
    for (const array of [first, second, average]) array.fill(0);
  }

  /** Returns the batch's loss, which is NaN for a skipped step. */
  step(count: number, rng: Random): number {
    const { optimiser } = this.family;
    const { rate, steps, average, clip = Infinity } = this.plan;
    const loss = this.family.differentiate(count, rng);
    const size = optimiser.gradientNorm();
    const trouble = Number.isNaN(loss) ? ALL_REJECTED : Number.isFinite(size) ? undefined : "the gradient overflowed";
    const t = this.t++;
    this.skips.note(trouble, this.t === steps);
    if (trouble) return Number.NaN;
    optimiser.step(this.t - this.skips.count, rate * rateFactor(this.plan, t, steps), Math.min(1, clip / size));
    if (t >= (1 - average) * steps) optimiser.blend(1 / ++this.averaged);
    return loss;
  }

  approximation(): Approximation {
    const { parameters, average } = this.family.optimiser;
    return this.family.member(this.averaged > 0 ? average : parameters);
  }
}

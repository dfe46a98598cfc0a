import type { Approximation } from "../../fitting/approximation.ts";
import type { Diagnostics, Method, Step } from "../../fitting/method.ts";
import type { Target } from "../../models/target.ts";
import type { Random } from "../../numerics/random/random.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { AllPointsRejected, givingUp } from "../cell/all-points-rejected.ts";
import { createMeter, type Ledger } from "../cell/meter.ts";

export const DEFAULT_METHOD = "poe-learned";
export const DEFAULT_BUDGET = 20_000;

export interface Fitted {
  approximation: Approximation;
  ledger: Readonly<Ledger>;
  diagnostics: Diagnostics;
}

/** One fit in this process, with no checkpoints. Throws `Diverged`, or `AllPointsRejected` when every point is rejected. */
export function fitTarget(
  target: Target,
  { method, options, budget }: { method: Method; options: Record<string, unknown>; budget: number },
  rng: Random,
): Fitted {
  const reason = method.unsupported?.({ dim: target.dim, budget }, options);
  if (reason) throw new InputError(`${method.name} cannot make this fit: ${reason}`);
  const { meter, ledger } = createMeter(givingUp(target), budget);
  let last: Step | undefined;
  try {
    for (const step of method.fit(meter, rng, options)) last = step;
  } catch (error) {
    const allRejected = ledger.rejected > 0 && ledger.rejected === ledger.charged;
    if (!(error instanceof AllPointsRejected || (allRejected && (error as Error).name === "Diverged"))) throw error;
    const words = target.lastRejection?.() ?? "its log density or gradient is not finite";
    throw new AllPointsRejected(`the target rejected every point that was tried: ${words}`);
  }
  if (!last) throw new InputError(`${method.name} ended without yielding an approximation`);
  return { approximation: last.approximation(), ledger, diagnostics: last.diagnostics?.() ?? {} };
}

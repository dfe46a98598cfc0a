import type { Meter } from "../../../fitting/method.ts";
import { allocateEvaluations } from "../../../models/target.ts";
import { minimise } from "../../../numerics/optimisers/lbfgs.ts";

/**
 * Climbs the log density from `start` by L-BFGS, within `allowance` evaluations and what remains of the budget. If
 * `start` is rejected or nothing may be spent, it comes back with a log density of −Infinity.
 */
export function lbfgs(
  meter: Meter,
  start: ArrayLike<number>,
  { allowance = Infinity }: { allowance?: number } = {},
): { point: Float64Array; logDensity: number; converged: boolean } {
  const { dim } = meter;
  if (start.length !== dim) throw new RangeError(`lbfgs needs a start of ${dim} coordinates, not ${start.length}`);
  if (!(allowance >= 0)) throw new RangeError(`lbfgs's allowance is a number of evaluations, not ${allowance}`);
  const out = allocateEvaluations(1, dim);
  const negated = (point: Float64Array, gradient: Float64Array): number => {
    meter.evaluate(point, out);
    for (let j = 0; j < dim; j++) gradient[j] = -out.gradient[j];
    return -out.logDensity[0];
  };
  const maxCalls = Math.min(allowance, meter.remaining);
  const { x, value, converged } = minimise(negated, Float64Array.from(start), { maxCalls });
  return { point: x, logDensity: -value, converged };
}

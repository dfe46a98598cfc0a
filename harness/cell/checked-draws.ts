import { Diverged, type DrawsStep } from "../../fitting/method.ts";

export const WHAT_TO_YIELD = "a method must yield { approximation: () => q } or { draws: () => points }";

/** A step's draws, which may be none yet. A wrong shape is a fault in the method's code; NaN is a fit that broke down. */
export function drawsSoFar(step: DrawsStep, dim: number): Float64Array {
  if (typeof step.draws !== "function") {
    throw new TypeError(WHAT_TO_YIELD);
  }
  const draws: unknown = step.draws();
  if (!(draws instanceof Float64Array)) {
    const kind = Object(draws) === draws ? Object(draws).constructor?.name : String(draws);
    throw new TypeError(`draws() must return one row-major Float64Array, not ${kind}`);
  }
  if (draws.length % dim !== 0) {
    throw new RangeError(`draws() gave ${draws.length} values, which are not whole draws of dimension ${dim}`);
  }
  for (let i = 0; i < draws.length; i++) {
    if (Number.isFinite(draws[i])) continue;
    throw new Diverged(`the method's draw ${Math.floor(i / dim) + 1} has ${draws[i]} in coordinate ${(i % dim) + 1}`);
  }
  return draws;
}

/** The draws of a fit's last step, of which there must be some. */
export function checkedDraws(step: DrawsStep, dim: number): Float64Array {
  const draws = drawsSoFar(step, dim);
  if (draws.length === 0) throw new Diverged("the method made no draws within its budget");
  return draws;
}

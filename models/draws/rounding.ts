import { allFinite } from "../../numerics/linear-algebra/vector.ts";
import type { Transforms } from "../stan/instance.ts";
import { type Invariant, powerSum } from "./probe.ts";

/** The relative error of a number saved to four significant digits. CmdStan saves six or eight. */
export const ROUNDING = 5e-4;
/** Shares of the way from a draw to the mean of all, tried in turn when it was rounded onto a bound or over one. */
const NUDGES = [1e-7, 1e-6, 1e-5, 1e-4, 1e-3];
/** Where rows and columns both have a fixed sum, mending one disturbs the other. */
const MOST_SWEEPS = 100;

/** Makes each invariant hold, changing entries in proportion to their size. One that is far off is left for Stan. */
function restore(values: Float64Array, invariants: readonly Invariant[]): void {
  for (let sweep = 0, mended = true; mended && sweep < MOST_SWEEPS; sweep++) {
    mended = false;
    for (const invariant of invariants) {
      const { entries, power, total } = invariant;
      const size = entries.reduce((sum, j) => sum + Math.abs(values[j]) ** power, 0);
      const excess = (powerSum(values, invariant) - total) / size;
      if (!(Math.abs(excess) > 1e-14 && Math.abs(excess) <= power * ROUNDING)) continue;
      for (const j of entries) values[j] -= excess * (power === 1 ? Math.abs(values[j]) : values[j] / 2);
      mended = true;
    }
  }
}

/**
 * Unconstrains a saved draw into `out`, undoing what rounding did to its constraints. `centre` is a point well inside
 * the support. No value but 0 moves by more than rounding could have moved it. Gives Stan's reason on failure.
 */
export function unconstrainRounded(
  model: Transforms,
  draw: Float64Array,
  { invariants, centre }: { invariants: readonly Invariant[]; centre: Float64Array },
  out: Float64Array,
): string | undefined {
  function attempt(values: Float64Array): string | undefined {
    restore(values, invariants);
    return model.unconstrain(values, out) ?? (allFinite(out) ? undefined : "it lies on a bound");
  }
  const reason = attempt(draw.slice());
  if (reason === undefined) return undefined;
  for (const share of NUDGES) {
    const nudged = draw.map((value, j) => {
      const most = value === 0 ? Infinity : ROUNDING * Math.abs(value);
      return value + Math.max(-most, Math.min(most, share * (centre[j] - value)));
    });
    if (attempt(nudged) === undefined) return undefined;
  }
  return reason;
}

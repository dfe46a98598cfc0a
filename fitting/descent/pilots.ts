import type { Random } from "../../numerics/random/random.ts";
import { mean } from "../../numerics/statistics/descriptive.ts";
import { type Diagnostics, Diverged } from "../method.ts";
import type { Descent } from "./descent.ts";

export interface Pilot {
  rate: number;
  /** One a step: NaN for a skipped step, and from where the pilot diverged. */
  losses: Float64Array;
}

const CURVE_POINTS = 50;

/** Runs a pilot a rate, all on the same draws so that their losses can be compared step by step. */
export function runPilots(
  begin: (rate: number) => Descent,
  rng: Random,
  { rates, steps, batch }: { rates: number[]; steps: number; batch: number },
): Pilot[] {
  return rates.map((rate) => {
    const descent = begin(rate);
    const draws = rng.split("pilot");
    const losses = new Float64Array(steps).fill(Number.NaN);
    try {
      for (let t = 0; t < steps; t++) losses[t] = descent.step(batch, draws);
    } catch (error) {
      if (!(error instanceof Diverged)) throw error;
    }
    return { rate, losses };
  });
}

/** The last quarter of a pilot, by which it is judged. */
function ending({ losses }: Pilot): Float64Array {
  return losses.subarray(Math.floor(0.75 * losses.length));
}

/** Infinite when most of the ending was skipped. */
function finalLoss(pilot: Pilot): number {
  const taken = ending(pilot).filter(Number.isFinite);
  return 2 * taken.length > ending(pilot).length ? mean(taken) : Infinity;
}

/** The paper's rule: the rate with the lowest loss. The least rate when every pilot broke down. */
export function lowestLoss(pilots: Pilot[]): Pilot {
  const ascending = pilots.toSorted((a, b) => a.rate - b.rate);
  return ascending.reduce((best, pilot) => (finalLoss(pilot) < finalLoss(best) ? pilot : best));
}

/**
 * A pilot much shorter than the fit rewards a fast start and barely sees the noise that a high rate leaves at the end.
 * So this takes the least rate that is behind the best by no more than `margin` nats.
 */
export function leastAdequate(pilots: Pilot[], margin: number): Pilot {
  const best = lowestLoss(pilots);
  const reference = ending(best);
  const adequate = pilots.filter((pilot) => {
    const gaps = ending(pilot).map((loss, t) => loss - reference[t]);

    return finalLoss(pilot) < Infinity && mean(gaps.filter(Number.isFinite)) <= margin;
  });
  return adequate.reduce((least, pilot) => (pilot.rate < least.rate ? pilot : least), best);
}

/** Each pilot's final loss, and its curve as means over up to 50 stretches that end at `pilotIterations`. */
export function pilotDiagnostics(pilots: Pilot[]): Diagnostics {
  const steps = pilots[0].losses.length;
  const points = Math.min(CURVE_POINTS, steps);
  const ends = Array.from({ length: points }, (_, i) => Math.round(((i + 1) * steps) / points));
  const curve = ({ losses }: Pilot): number[] =>
    ends.map((end, i) => mean(losses.subarray(ends[i - 1] ?? 0, end).filter(Number.isFinite)));
  return {
    pilotRates: pilots.map((pilot) => pilot.rate),
    pilotLosses: pilots.map(finalLoss),
    pilotIterations: ends,
    ...Object.fromEntries(pilots.map((pilot) => [`pilotCurve${pilot.rate}`, curve(pilot)])),
  };
}

import type { Random } from "../../numerics/random/random.ts";
import type { Diagnostics, Meter } from "../method.ts";
import { arrive } from "../start/arrival.ts";
import { searchModes } from "../start/modes.ts";
import type { MapTraining, TrainingStep } from "./training.ts";

export interface MapSettings {
  /** The most evaluations to spend. */
  allowance: number;
  /** The fit ends once its KL, estimated on new draws, is below this. */
  tolerance: number;
  mostLayers: number;
}

/** Of the allowance: for the search for modes, and for the whole start. */
const SHARES = { modes: 0.12, start: 0.5 };
const FEWEST_TO_JUDGE = 128;
const MOST_EXPERT_STEPS = 10;
const MOST_COUNT = 16_384;
/** A step has stalled when it leaves more than this share of the KL. */
const STALLED = 0.8;

/** Fits a triangular map, and yields its training after each step that could be reported. */
export function* fitMap(
  meter: Meter,
  rng: Random,
  { allowance, tolerance, mostLayers }: MapSettings,
): Generator<MapTraining> {
  const stopAt = Math.max(0, meter.remaining - Math.floor(allowance));
  const left = (): number => meter.remaining - stopAt;
  const training = meter.phase("start", () => {
    const modes = searchModes(meter, rng.split("modes"), SHARES.modes * allowance);
    return arrive(meter, modes, rng.split("arrival"), left() - (1 - SHARES.start) * allowance);
  });
  yield training;
  const isDone = (): boolean =>
    left() < 2 * training.leastCount || (training.batch.kl < tolerance && training.batch.data.count >= FEWEST_TO_JUDGE);
  const step = (wanted: number, growth: TrainingStep["growth"]): ReturnType<MapTraining["step"]> => {
    const count = Math.min(
      Math.max(wanted, training.leastCount),
      training.mostCount,
      MOST_COUNT,
      Math.floor(left() / 2),
    );
    return training.step({ count, growth, tolerance });
  };

  let count = Math.max(FEWEST_TO_JUDGE, Math.min(3 * training.leastCount, Math.floor(left() / 16)));
  if (!isDone()) step(count, "none");
  for (let steps = 0; steps < MOST_EXPERT_STEPS && !isDone() && (steps === 0 || left() > 8 * count); steps++) {
    const before = training.batch.kl;
    const { gain, se } = step(count, "experts");
    yield training;
    if (steps > 0 && !training.travelling && gain < 2 * se && training.batch.kl > 0.5 * before) break;
  }

  let stalls = 0;
  while (!isDone()) {
    const before = training.batch.kl;
    const { length: depth } = training.map.layers;
    count = Math.min(Math.ceil(1.5 * count), training.mostCount, MOST_COUNT, Math.max(count, Math.floor(left() / 3)));
    step(count, depth === 1 ? "polynomials" : "all pairs");
    yield training;
    stalls = training.batch.kl > STALLED * before ? stalls + 1 : 0;
    if (stalls >= 2 && !training.travelling && depth < mostLayers && left() > 3 * count && !isDone()) {
      training.deepen(count);
      stalls = 0;
    } else if (stalls >= 4) return;
  }
}

export const LEAST_MAP_BUDGET = 200;

export function mapDiagnostics({ map, batch, structure }: MapTraining): Diagnostics {
  return {
    scales: structure.scales,
    globals: structure.globals,
    layers: map.layers.length,
    weights: map.layers.flatMap((layer) => layer.conditionals).reduce((total, terms) => total + terms.length, 0),
    estimatedKl: batch.kl,
    estimatedLogNormaliser: batch.logNormaliser,
  };
}

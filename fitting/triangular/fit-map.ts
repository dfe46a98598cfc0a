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
/** A step has stalled when it leaves more than this share of the least KL so far. */
const STALLED = 0.85;
/** Below this KL, one expert for each conditional is enough even in a neck. */
const NO_NECK = 0.01;
/** A fit that has stalled within this many times its tolerance is not worth much more. */
const NEARLY_DONE = 10;

/** A step on a batch of more values than this is dear, and the tolerance is then eased by up to this factor. */
const DEAR = { values: 2e5, slack: 4 };

/** Fits a triangular map, and yields its training after each step that could be reported. */
export function* fitMap(meter: Meter, rng: Random, settings: MapSettings): Generator<MapTraining> {
  const { allowance } = settings;
  const stopAt = Math.max(0, meter.remaining - Math.floor(allowance));
  const training = meter.phase("start", () => {
    const modes = searchModes(meter, rng.split("modes"), SHARES.modes * allowance);
    return arrive(meter, modes, rng.split("arrival"), meter.remaining - stopAt - (1 - SHARES.start) * allowance);
  });
  yield training;
  training.stopAt = stopAt;
  yield* refineMap(training, settings);
}

/** From the typical set on: second experts, then polynomial terms on growing batches, then further layers. */
function* refineMap(training: MapTraining, settings: MapSettings): Generator<MapTraining> {
  const { tolerance, mostLayers } = settings;
  const isWithin = (kl: number): boolean => training.batch.kl < kl && training.batch.data.count >= FEWEST_TO_JUDGE;
  const isSpent = (): boolean => training.left < Math.min(FEWEST_TO_JUDGE, 2 * training.leastCount);
  let count = Math.max(FEWEST_TO_JUDGE, Math.min(3 * training.leastCount, Math.floor(training.left / 16)));
  /** The last batch only judges the last step, so it is small and the one before it takes what is left. */
  const nextCount = (): number => {
    const wanted = Math.min(Math.max(count, training.leastCount), training.mostCount, MOST_COUNT);
    return training.left >= 2 * wanted
      ? wanted
      : Math.floor(training.left > wanted ? 0.85 * training.left : training.left);
  };
  const step = (growth: TrainingStep["growth"]): ReturnType<MapTraining["step"]> =>
    training.step({ count: nextCount(), growth, tolerance });

  if (!isSpent()) training.redraw(nextCount());
  for (let steps = 0; steps < MOST_EXPERT_STEPS && !isSpent() && !isWithin(Math.min(tolerance, NO_NECK)); steps++) {
    const before = training.batch.kl;
    const { spread } = training.map.layers[0];
    const { gain, se } = step("experts");
    const widening = training.map.layers[0].spread.some(
      (now, i) => i < training.structure.scales && now > 1.2 * spread[i],
    );
    yield training;
    const slowed = isWithin(tolerance) || (gain < 2 * se && training.batch.kl > 0.5 * before);
    if (training.left < 8 * count || (steps > 0 && !training.travelling && !widening && slowed)) break;
  }

  const worthwhile = (): number =>
    tolerance * Math.min(DEAR.slack, Math.max(1, (count * training.map.dim) / DEAR.values));
  let least = training.batch.kl;
  for (let stalls = 0, steps = 0, rising = false; !isSpent() && !isWithin(worthwhile()); steps++) {
    const { length: depth } = training.map.layers;
    const patience = least < NEARLY_DONE * tolerance ? 2 : 4;
    if (stalls >= patience && (depth > 1 || depth === mostLayers)) break;
    if (stalls >= 2 && steps >= 2 && depth < mostLayers && training.left > 3 * count) {
      training.deepen(nextCount());
      [stalls, steps] = [stalls - 2, 0];
    }
    // While the ELBO is plainly rising, more steps do more than larger ones.
    if (!rising) count = Math.min(Math.ceil(1.5 * count), training.mostCount, MOST_COUNT);
    const { gain, se } = step(training.map.layers.length === 1 ? "polynomials" : "all pairs");
    rising = gain > Math.max(0.1, 2 * se);
    stalls = training.batch.kl > STALLED * least && gain < 2 * se ? stalls + 1 : 0;
    least = Math.min(least, training.batch.kl);
    yield training;
  }
  yield training;
}

/** The training of a map that has been fitted to its end. */
export function fittedMap(meter: Meter, rng: Random, settings: MapSettings): MapTraining {
  const steps = [...fitMap(meter, rng, settings)];
  return steps[steps.length - 1];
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

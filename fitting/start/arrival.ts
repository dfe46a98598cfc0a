import type { Random } from "../../numerics/random/random.ts";
import { Diverged, type Meter } from "../method.ts";
import { findGraph } from "../structure/graph.ts";
import { orderCoordinates } from "../structure/ordering.ts";
import { findScales } from "../structure/scales.ts";
import { startingLayer } from "../triangular/linear-layers.ts";
import { MapTraining } from "../triangular/training.ts";
import { centralPoint, randomPoint } from "./initial-point.ts";
import { fitMeanField, type MeanField } from "./mean-field.ts";
import type { Mode } from "./modes.ts";

/** The most parents of one conditional, and of all together. */
const MOST_PARENTS = { each: 128, all: 1e5 };
const MOST_STEPS = 60;
const PATIENCE = 5;
/** Of the allowance. */
const SHARES = { meanField: 0.4, graph: 0.35, scales: 0.1 };

/** A point that the target accepts. Origins are often saddles, so even the first is a little off centre. */
function acceptedPoint(meter: Meter, rng: Random, allowance: number): Float64Array {
  for (let tried = 0; tried < Math.min(allowance, meter.budget) && meter.remaining > 0; tried++) {
    const radius = tried === 0 ? 0.1 : tried < 20 ? 2 : 2 * 10 ** (3 * rng.uniform() - 1.5);
    const point = tried === 1 ? centralPoint(meter) : randomPoint(meter, rng, radius);
    if (meter.evaluate(point).logDensity[0] > -Infinity) return point;
  }
  throw new Diverged(`the search for a start found no usable point in ${Math.floor(allowance)} evaluations`);
}

/** The better of the mean fields reached from the centre and from the highest mode, if there is one. */
function bestMeanField(meter: Meter, modes: readonly Mode[], rng: Random, allowance: number): MeanField {
  const stopAt = meter.remaining - allowance;
  const mode = modes.find(({ converged }) => converged);
  const fromMode =
    mode && fitMeanField(meter, { mean: mode.point, deviations: mode.scales }, rng.split("mode"), allowance / 3);
  const mean = fromMode ? undefined : acceptedPoint(meter, rng, allowance);
  const start = { mean: mean ?? randomPoint(meter, rng, 0.1), deviations: new Float64Array(meter.dim).fill(0.1) };
  const fromCentre = fitMeanField(meter, start, rng.split("centre"), meter.remaining - stopAt);
  return fromMode && !(fromCentre.elbo > fromMode.elbo) ? fromMode : fromCentre;
}

/** Steps with no new terms, until the ELBO has stopped rising. While the trust region binds, that takes more patience. */
export function settle(meter: Meter, training: MapTraining, stopAt: number): void {
  let count = training.leastCount;
  let highest = training.batch.elbo;
  for (let steps = 0, idle = 0; steps < MOST_STEPS && meter.remaining - count >= stopAt; steps++) {
    training.step({ count, growth: "factors", tolerance: 0.01 });
    const { elbo, elboSe, kl } = training.batch;
    idle = elbo > highest + Math.max(0.3, elboSe) ? 0 : idle + 1;
    highest = Math.max(highest, elbo);
    if (training.travelling ? idle >= PATIENCE : idle >= 1 || kl < 0.3) break;
    // A refused step is often the batch's noise.
    if (training.refusals > 0) count = Math.min(training.mostCount, 4 * training.leastCount, Math.ceil(1.4 * count));
  }
}

/**
 * Reaches the typical set, wherever it lies and whatever its units. A mean field comes near it. The graph and the scales
 * are found there. Then a sparse triangular map takes Newton steps on the marginal of the scales, which has no neck.
 */
export function arrive(meter: Meter, modes: readonly Mode[], rng: Random, allowance: number): MapTraining {
  const stopAt = Math.max(0, meter.remaining - allowance);
  const q = bestMeanField(meter, modes, rng.split("mean field"), SHARES.meanField * allowance);
  const graph = findGraph(meter, q, rng.split("graph"), SHARES.graph * allowance);
  const scales = findScales(meter, q, graph, rng.split("scales"), SHARES.scales * allowance);
  const affordable = Math.min(MOST_PARENTS.each, MOST_PARENTS.all / meter.dim, (meter.remaining - stopAt) / 30);
  const structure = orderCoordinates(graph, scales, Math.floor(Math.max(affordable, 1)));
  const training = new MapTraining(meter, structure, startingLayer(q, structure), rng.split("draws"));
  settle(meter, training, stopAt);
  return training;
}

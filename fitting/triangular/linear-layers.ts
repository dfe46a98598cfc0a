import type { MeanField } from "../start/mean-field.ts";
import type { Structure } from "../structure/ordering.ts";
import type { ScoredPoints } from "./columns.ts";
import { type Conditional, LOG_FACTOR, LOG_SCALE, MEAN, MEAN_GAP, READOUTS } from "./conditional.ts";
import { featureOf, positionOf } from "./features.ts";
import type { MapLayer } from "./layer.ts";

/** A mean field as a layer whose means may become linear in their parents, and log deviations in the scales. */
export function startingLayer({ mean, deviations }: MeanField, { order, parents, scales }: Structure): MapLayer {
  const centre = Float64Array.from(order, (j) => mean[j]);
  const spread = Float64Array.from(order, (j) => deviations[j]);
  const slopes = (readout: number, positions: number[]): Conditional =>
    positions.map((position) => ({ readout, features: [featureOf(position)], weight: 0 }));
  const conditionals = parents.map((own, i) => [
    { readout: MEAN, features: [], weight: centre[i] },
    { readout: LOG_SCALE, features: [], weight: Math.log(spread[i]) },
    ...slopes(MEAN, own),
    ...slopes(
      LOG_SCALE,
      own.filter((position) => position < scales),
    ),
  ]);
  return { centre, spread, conditionals };
}

export function identityLayer(dim: number): MapLayer {
  const conditionals = Array.from({ length: dim }, (): Conditional => []);
  return { centre: new Float64Array(dim), spread: new Float64Array(dim).fill(1), conditionals };
}

/** The same map, for a layer whose terms are all linear, with its features standardised over a batch. */
export function standardisedOver(layer: MapLayer, { count, points }: ScoredPoints): MapLayer {
  const centre = layer.centre.slice();
  const spread = layer.spread.slice();
  for (let i = 0; i < centre.length; i++) {
    let total = 0;
    let squares = 0;
    for (let n = i * count; n < (i + 1) * count; n++) total += points[n];
    for (let n = i * count; n < (i + 1) * count; n++) squares += (points[n] - total / count) ** 2;
    if (squares > 0 && squares < Infinity) [centre[i], spread[i]] = [total / count, Math.sqrt(squares / count)];
  }
  const conditionals = layer.conditionals.map((terms) => {
    const offsets = new Float64Array(READOUTS);
    for (const { readout, features, weight } of terms) {
      if (features.length === 0) continue;
      const i = positionOf(features[0]);
      offsets[readout] += (weight * (centre[i] - layer.centre[i])) / layer.spread[i];
    }
    return terms.map(({ readout, features, weight }) => {
      // The log factor has no intercept, so the means take its offset.
      const factor = readout === MEAN || readout === MEAN_GAP ? Math.exp(offsets[LOG_FACTOR]) : 1;
      if (features.length === 0) return { readout, features, weight: factor * (weight + offsets[readout]) };
      const i = positionOf(features[0]);
      return { readout, features, weight: (factor * weight * spread[i]) / layer.spread[i] };
    });
  });
  return { centre, spread, conditionals };
}

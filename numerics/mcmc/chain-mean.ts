import { dot } from "../linear-algebra/vector.ts";
import { type Estimate, estimateMean } from "../statistics/descriptive.ts";

/** The mean of a function of the reference draws, with an error that suits how they were made. */
export type MeanEstimator = (values: Float64Array) => Estimate;

/**
 * The mean of values from Markov chains laid end to end. Its error sums their autocorrelations by Geyer's initial
 * monotone sequence. They are taken about the mean of all chains, so chains that disagree widen the error too.
 */
export function chainMean(values: Float64Array): Estimate {
  const { value, se } = estimateMean(values);
  if (!(se > 0 && se < Infinity)) return { value, se };
  const n = values.length;
  const centred = values.map((x) => x - value);
  const squares = dot(centred, centred);
  const correlation = (lag: number): number => dot(centred.subarray(0, n - lag), centred.subarray(lag)) / squares;
  let time = -1;
  let pair = Infinity;
  for (let lag = 0; lag < n / 2; lag += 2) {
    pair = Math.min(pair, correlation(lag) + correlation(lag + 1));
    if (pair <= 0) break;
    time += 2 * pair;
  }
  return { value, se: se * Math.sqrt(Math.max(1, time)) };
}

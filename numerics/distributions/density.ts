/** A log density with its score, on row-major batches. Either output may be left out. */
export interface BatchDensity {
  readonly dim: number;
  evaluate(points: Float64Array, logDensity: Float64Array | undefined, gradient?: Float64Array): void;
}

export function logDensityOf(density: BatchDensity, points: Float64Array): Float64Array {
  const logDensity = new Float64Array(points.length / density.dim);
  density.evaluate(points, logDensity);
  return logDensity;
}

/** log a − log b at each point. */
export function logRatio(a: BatchDensity, b: BatchDensity, points: Float64Array): Float64Array {
  const ratio = logDensityOf(a, points);
  const below = logDensityOf(b, points);
  for (let i = 0; i < ratio.length; i++) ratio[i] -= below[i];
  return ratio;
}

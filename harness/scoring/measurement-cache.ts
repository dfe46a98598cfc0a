import type { Evaluations, Model } from "../../models/target.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import { cachedBytes, hashOf } from "../../platform/cache/cache.ts";

/** Raise it when the layout or the bridge's recipe changes. */
const FORMAT = 2;

/** The target at its reference draws, and its log normaliser. */
export interface Measurements extends Evaluations {
  logNormaliser?: Estimate;
}

const bytesOf = (values: Float64Array): Buffer => Buffer.from(values.buffer, values.byteOffset, values.byteLength);

/** `measure`'s result, from the user's cache if it is there. */
export function cachedMeasurements(
  { fingerprint, model, points }: { fingerprint: string; model: Model; points: Float64Array },
  measure: () => Measurements,
): Measurements {
  const key = hashOf(JSON.stringify([FORMAT, fingerprint, model.stan]), bytesOf(points));
  const bytes = cachedBytes("scoring", key, () => {
    const { logNormaliser, logDensity, gradient } = measure();
    const head = Float64Array.of(logNormaliser?.value ?? Number.NaN, logNormaliser?.se ?? Number.NaN);
    return Buffer.concat([head, logDensity, gradient].map(bytesOf));
  });
  const values = new Float64Array(new Uint8Array(bytes).buffer);
  const count = points.length / model.target.dim;
  return {
    logNormaliser: Number.isNaN(values[0]) ? undefined : { value: values[0], se: values[1] },
    logDensity: values.subarray(2, 2 + count),
    gradient: values.subarray(2 + count),
  };
}

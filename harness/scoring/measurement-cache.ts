import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Evaluations, Model } from "../../models/target.ts";
import type { Estimate } from "../../numerics/statistics.ts";
import { cacheDirectory } from "../../numerics/wheels.ts";

/** Raise it when the file's layout or the bridge's recipe changes. */
const FORMAT = 1;
const DIGEST_BYTES = 32;

/** The target at its reference draws, and its log normaliser. */
export interface Measurements extends Evaluations {
  logNormaliser?: Estimate;
}

/** `measure`'s result, from the user's cache if it is there. A damaged or read-only cache costs only time. */
export function cachedMeasurements(
  { fingerprint, model, points }: { fingerprint: string; model: Model; points: Float64Array },
  measure: () => Measurements,
): Measurements {
  const key = createHash("sha256")
    .update(JSON.stringify([FORMAT, fingerprint, model.stan]))
    .update(points);
  const path = join(cacheDirectory(), "scoring", `${key.digest("hex").slice(0, 40)}.bin`);
  const count = points.length / model.target.dim;
  // After the digest: the log normaliser and its error, the log densities, the gradients.
  const length = 2 + count + points.length;
  const saved = readValues(path, length);
  if (saved) {
    return {
      logNormaliser: Number.isNaN(saved[0]) ? undefined : { value: saved[0], se: saved[1] },
      logDensity: saved.subarray(2, 2 + count),
      gradient: saved.subarray(2 + count),
    };
  }
  const measured = measure();
  const values = new Float64Array(length);
  values.set([measured.logNormaliser?.value ?? Number.NaN, measured.logNormaliser?.se ?? Number.NaN]);
  values.set(measured.logDensity, 2);
  values.set(measured.gradient, 2 + count);
  writeValues(path, values);
  return measured;
}

const digestOf = (values: Float64Array): Buffer => createHash("sha256").update(values).digest();

function readValues(path: string, length: number): Float64Array | undefined {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch {
    return undefined;
  }
  const values = new Float64Array(length);
  if (bytes.length !== DIGEST_BYTES + values.byteLength) return undefined;
  new Uint8Array(values.buffer).set(bytes.subarray(DIGEST_BYTES));
  return digestOf(values).equals(bytes.subarray(0, DIGEST_BYTES)) ? values : undefined;
}

function writeValues(path: string, values: Float64Array): void {
  const partial = `${path}.${randomUUID()}.partial`;
  try {
    mkdirSync(dirname(path), { recursive: true });
  } catch {
    return;
  }
  try {
    writeFileSync(partial, Buffer.concat([digestOf(values), new Uint8Array(values.buffer)]));
    renameSync(partial, path);
  } catch {
    rmSync(partial, { force: true });
  }
}

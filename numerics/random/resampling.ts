import { sum } from "../linear-algebra/vector.ts";
import type { Random } from "./random.ts";

/** `count` indices in proportion to `weights`, by systematic resampling, in random order. */
export function resample(weights: Float64Array, count: number, rng: Random): Int32Array {
  const places = rng.permutation(count);
  const chosen = new Int32Array(count);
  const spacing = sum(weights) / count;
  const start = rng.uniform();
  let index = 0;
  let reached = weights[0];
  for (let i = 0; i < count; i++) {
    while (reached < (start + i) * spacing && index < weights.length - 1) reached += weights[++index];
    chosen[places[i]] = index;
  }
  return chosen;
}

import { LOG_TWO_PI } from "../distributions/special.ts";

const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;
/** Runs of equal keys up to this long are put in order by insertion. */
const SHORT_RUN = 16;

/** Φ⁻¹(p), by Newton's method from a nearby `start`. Φ(z) = ½ + φ(z) (z + z³/3 + z⁵/15 + …). */
function normalQuantile(p: number, start: number): number {
  for (let z = start; ; ) {
    let series = 0;
    for (let term = z, k = 3; series + term !== series; term *= (z * z) / k, k += 2) series += term;
    const step = (p - 0.5) * Math.exp(0.5 * (z * z + LOG_TWO_PI)) - series;
    z += step;
    if (!(Math.abs(step) > 1e-6)) return z;
  }
}

/** Sorts one series of a given length after another, and replaces ranks by normal quantiles. */
export class RankNormaliser {
  /** The last series given to `sort`, ascending. */
  readonly sorted: Float64Array;
  private order: Int32Array;
  private spare: Int32Array;
  private readonly rounded: Float32Array;
  private readonly keys: Int32Array;
  private readonly counts = new Int32Array(DIGITS);
  private readonly distances: Float64Array;
  /** Entry i + j is the score of values that tie from place i to place j, counted from zero. */
  private readonly scores: Float64Array;

  constructor(size: number) {
    this.sorted = new Float64Array(size);
    this.distances = new Float64Array(size);
    this.order = new Int32Array(size);
    this.spare = new Int32Array(size);
    this.rounded = new Float32Array(size);
    this.keys = new Int32Array(this.rounded.buffer);
    this.scores = new Float64Array(2 * size - 1);
    for (let k = size, z = 0; k < 2 * size - 1; k++) {
      z = normalQuantile((k / 2 + 1 - 3 / 8) / (size + 1 / 4), z);
      this.scores[k] = z;
      this.scores[2 * size - 2 - k] = -z;
    }
  }

  /** A radix sort on the leading bits of the values, several times faster than comparing, then exact within its ties. */
  sort(values: Float64Array): void {
    const { rounded, keys, sorted } = this;
    const origin = values[values.length - 1];
    for (let i = 0; i < values.length; i++) {
      rounded[i] = values[i] - origin;
      // Flipped so and read without a sign, the bits are in the order of the numbers.
      keys[i] = (keys[i] ^ ((keys[i] >> 31) | (1 << 31))) >>> (32 - 2 * DIGIT_BITS);
      this.order[i] = i;
    }
    this.sortByDigit(0);
    this.sortByDigit(DIGIT_BITS);
    const { order } = this;
    for (let start = 0, end = 1; start < order.length; start = end++) {
      while (end < order.length && keys[order[end]] === keys[order[start]]) end++;
      if (end - start > SHORT_RUN) order.subarray(start, end).sort((a, b) => values[a] - values[b]);
      for (let i = start + 1; i < end; i++) {
        const index = order[i];
        let place = i;
        for (; place > start && values[order[place - 1]] > values[index]; place--) order[place] = order[place - 1];
        order[place] = index;
      }
    }
    for (let i = 0; i < order.length; i++) sorted[i] = values[order[i]];
  }

  /** Writes the normal score of each value, in the series' own order. */
  normalScores(out: Float64Array): Float64Array {
    return this.score(this.sorted, this.order, out);
  }

  /** The same for the distances from `centre`, which are in order once the values on its two sides are merged. */
  foldedScores(centre: number, out: Float64Array): Float64Array {
    const { sorted, order, distances, spare } = this;
    for (let low = 0, high = sorted.length - 1; low <= high; ) {
      const place = high - low;
      const from = centre - sorted[low] > sorted[high] - centre ? low++ : high--;
      distances[place] = Math.abs(sorted[from] - centre);
      spare[place] = order[from];
    }
    return this.score(distances, spare, out);
  }

  private score(sorted: Float64Array, order: Int32Array, out: Float64Array): Float64Array {
    for (let start = 0, end = 1; start < sorted.length; start = end++) {
      while (end < sorted.length && sorted[end] === sorted[start]) end++;
      for (let i = start; i < end; i++) out[order[i]] = this.scores[start + end - 1];
    }
    return out;
  }

  private sortByDigit(shift: number): void {
    const { keys, counts, order, spare } = this;
    counts.fill(0);
    for (let i = 0; i < keys.length; i++) counts[(keys[i] >>> shift) & (DIGITS - 1)]++;
    for (let digit = 0, before = 0; digit < DIGITS; digit++) {
      const count = counts[digit];
      counts[digit] = before;
      before += count;
    }
    for (let i = 0; i < order.length; i++) spare[counts[(keys[order[i]] >>> shift) & (DIGITS - 1)]++] = order[i];
    this.order = spare;
    this.spare = order;
  }
}

import type { Random } from "./random.ts";

/** The leading digits of each coordinate are looked up, in a table of at most this many entries or one digit's worth. */
const TABLE_SIZE = 512;
/** Digits below this place value are lost in rounding. */
const LEAST_PLACE = 2 ** -50;

/** A Halton sequence in the unit cube with Owen's scrambling (2017): a random permutation for each digit of each base. */
export class Halton {
  readonly dim: number;
  private readonly axes: HaltonAxis[];

  constructor(dim: number, rng: Random) {
    this.dim = dim;
    this.axes = primes(dim).map((base) => new HaltonAxis(base, rng));
  }

  /** Fills `out` with the next points, row-major. Its memory does not grow with their number. */
  next(out: Float64Array): Float64Array {
    if (out.length % this.dim !== 0)
      throw new RangeError(`${out.length} values are not points of dimension ${this.dim}`);
    for (const [j, axis] of this.axes.entries()) axis.fill(out, j, this.dim);
    return out;
  }
}

/** One coordinate: the scrambled radical inverse of 0, 1, 2, … in one base. */
class HaltonAxis {
  private readonly base: number;
  private readonly permutations: Int32Array[] = [];
  /** What the index's lowest `tabled` digits add, for each value that they can take. */
  private readonly table: Float64Array;
  private readonly tabled: number;
  private low = 0;
  private high = 0;
  /** What its other digits add. */
  private rest: number;

  constructor(base: number, rng: Random) {
    this.base = base;
    for (let place = 1 / base; place > LEAST_PLACE; place /= base) this.permutations.push(rng.permutation(base));
    let tabled = 1;
    while (base ** (tabled + 1) <= TABLE_SIZE) tabled++;
    this.tabled = tabled;
    this.table = Float64Array.from({ length: base ** tabled }, (_, low) => this.mirror(low, 0, tabled));
    this.rest = this.mirror(0, tabled, this.permutations.length);
  }

  fill(out: Float64Array, first: number, stride: number): void {
    const { table } = this;
    let { low, rest } = this;
    for (let at = first; at < out.length; at += stride) {
      out[at] = table[low++] + rest;
      if (low < table.length) continue;
      low = 0;
      rest = this.mirror(++this.high, this.tabled, this.permutations.length);
    }
    this.low = low;
    this.rest = rest;
  }

  /** The digits of `value`, permuted and written after the point in the places from `from` up to `to`. */
  private mirror(value: number, from: number, to: number): number {
    const { base, permutations } = this;
    let total = 0;
    let place = base ** -(from + 1);
    for (let digit = from, left = value; digit < to; digit++, left = Math.floor(left / base), place /= base) {
      total += permutations[digit][left % base] * place;
    }
    return total;
  }
}

function primes(count: number): number[] {
  const found: number[] = [];
  for (let n = 2; found.length < count; n++) if (found.every((prime) => n % prime !== 0)) found.push(n);
  return found;
}

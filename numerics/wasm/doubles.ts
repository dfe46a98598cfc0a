import { type Code, f64x2, i64x2, times, type Variable, v128 } from "./code.ts";
import type { Declare, Heap } from "./module.ts";

const { add, sub, mul, div } = f64x2;

export const MANTISSA_BITS = 52;
/** Added to a small number, it leaves that number's nearest integer, biased as an exponent is, in the lowest bits. */
export const ROUNDER = 2 ** MANTISSA_BITS + 1023;
/** 2 atanh(s)/s in the square of s, long enough for double precision on the reduced range. */
const TWICE_ATANH = times(10, (n) => 2 / (2 * n + 1));
const MOST_CONSTANTS = 128;

/** Constants, series and logarithms in double precision, for the code of one kernel. It takes 1 KB of the heap. */
export class Doubles {
  private readonly constants: Float64Array;
  private readonly origin: Variable;
  private readonly powers: Variable[];
  private used = 0;

  constructor(heap: Heap, declare: Declare) {
    this.constants = heap.float64(MOST_CONSTANTS);
    this.origin = declare("i32");
    this.powers = times(4, () => declare("v128"));
  }

  /** V8 rebuilds a literal vector at every use, which is slower than loading it. */
  readonly of = (constant: number): Code => {
    this.constants[this.used] = constant;
    return f64x2.loadSplat(this.origin, this.constants.byteOffset + 8 * this.used++);
  };

  /** Makes `s` the argument of the series that follow. */
  raise(s: Variable): Code {
    const { powers } = this;
    return powers.map((raised, n) => raised.set(n === 0 ? mul(s, s) : mul(powers[n - 1], powers[n - 1])));
  }

  /** A series in s², by Estrin's scheme: the terms pair up level by level, where Horner's would make each wait. */
  series(terms: number[]): Code {
    if (terms.length === 1) return this.of(terms[0]);
    const level = Math.ceil(Math.log2(terms.length)) - 1;
    const [low, high] = [terms.slice(0, 2 ** level), terms.slice(2 ** level)];
    return add(this.series(low), mul(this.series(high), this.powers[level]));
  }

  /**
   * log x = k log 2 + 2 atanh(s), where 2ᵏ is the power of two nearest to x. `prepare` overwrites `power`, and the two
   * parts are then known. Finishing in a later pass lets the processor overlap neighbouring values.
   */
  reduceForLog(x: Variable, power: Variable): { prepare: Code; whole: Code; s: Code } {
    const { of } = this;
    const k = sub(v128.xor(i64x2.shiftRight(power, MANTISSA_BITS), of(2 ** MANTISSA_BITS)), of(ROUNDER));
    return {
      prepare: power.set(v128.and(mul(x, of(Math.SQRT2)), of(Infinity))),
      whole: mul(k, of(Math.LN2)),
      s: div(sub(x, power), add(x, power)),
    };
  }

  finishLog(whole: Code, s: Variable): Code {
    return [this.raise(s), add(whole, mul(s, this.series(TWICE_ATANH)))];
  }
}

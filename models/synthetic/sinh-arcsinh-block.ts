import { type Code, f64x2, i64x2, loop, times, v128 } from "../../numerics/wasm/code.ts";
import { Heap, type Kernel, kernel } from "../../numerics/wasm/module.ts";

const { add, sub, mul, div, sqrt, min, max } = f64x2;
const MANTISSA_BITS = 52;
/** Added to a small number, it leaves that number's nearest integer, biased as an exponent is, in the lowest bits. */
const ROUNDER = 2 ** MANTISSA_BITS + 1023;
/** Past this, x² has long overflowed, and 2ᵏ soon would. */
const LARGEST_ANGLE = 700;

const factorial = (n: number): number => (n === 0 ? 1 : n * factorial(n - 1));
/** Each series is in the square of its argument, and is long enough for double precision on the reduced range. */
const TWICE_ATANH = times(10, (n) => 2 / (2 * n + 1));
const HALF_COSH = times(7, (n) => 0.5 / factorial(2 * n));
const HALF_SINH = times(7, (n) => 0.5 / factorial(2 * n + 1));

/**
 * x = sinh(τ asinh z − ε) for a block of coordinates, two at a time in WebAssembly. Its logarithm and exponential are
 * series, so it calls no library function. Short passes let the processor overlap neighbouring coordinates.
 */
export class SinhArcsinhBlock {
  readonly capacity: number;
  readonly x: Float64Array;
  /** dx/dz */
  readonly slope: Float64Array;
  /** The derivative in z of log(slope) − precision × x²/2. */
  readonly score: Float64Array;
  private readonly z: Float64Array;
  private readonly run: Kernel;

  constructor(capacity: number, { skew, tail, precision }: { skew: number; tail: number; precision: number }) {
    const heap = new Heap(48 * capacity + 4096);
    // An odd block's last pair has a spare lane.
    const [z, root, x, slope, score] = times(5, () => heap.float64(capacity + 1));
    // V8 rebuilds a literal vector at every use, which is slower than loading it.
    const constants = heap.float64(128);
    let used = 0;

    const transform = kernel(["i32"], (declare, bytes) => {
      const at = declare("i32");
      const origin = declare("i32");
      const [value, sign, grown, power, s, angle, k, even, odd] = times(9, () => declare("v128"));
      const of = (constant: number): Code => {
        constants[used] = constant;
        return f64x2.loadSplat(origin, constants.byteOffset + 8 * used++);
      };
      const read = (array: Float64Array): Code => v128.load(at, array.byteOffset);
      const write = (array: Float64Array, result: Code): Code => v128.store(at, array.byteOffset, result);
      // Estrin's scheme: the terms pair up level by level, where Horner's would make each wait for the last.
      const powers = times(4, () => declare("v128"));
      const raise = powers.map((raised, n) => raised.set(n === 0 ? mul(s, s) : mul(powers[n - 1], powers[n - 1])));
      const series = (terms: number[]): Code => {
        if (terms.length === 1) return of(terms[0]);
        const level = Math.ceil(Math.log2(terms.length)) - 1;
        return add(series(terms.slice(0, 2 ** level)), mul(series(terms.slice(2 ** level)), powers[level]));
      };

      // asinh|z| = log(grown) = k log 2 + 2 atanh(s), where 2ᵏ is the power of two nearest to grown.
      const roots = [value.set(read(z)), write(root, sqrt(add(mul(value, value), of(1))))];
      const signOfZ = sign.set(v128.and(read(z), of(-0)));
      const reductions = [
        signOfZ,
        grown.set(add(read(root), v128.xor(read(z), sign))),
        power.set(v128.and(mul(grown, of(Math.SQRT2)), of(Infinity))),
        k.set(sub(v128.xor(i64x2.shiftRight(power, MANTISSA_BITS), of(2 ** MANTISSA_BITS)), of(ROUNDER))),
        write(x, mul(k, of(Math.LN2))),
        write(slope, div(sub(grown, power), add(grown, power))),
      ];
      const angles = [
        signOfZ,
        s.set(read(slope)),
        raise,
        angle.set(add(read(x), mul(s, series(TWICE_ATANH)))),
        write(x, sub(mul(v128.xor(angle, sign), of(tail)), of(skew))),
      ];
      // exp(±angle) = 2^±k (cosh s ± sinh s), where angle = k log 2 + s.
      const hyperbolics = [
        angle.set(max(min(read(x), of(LARGEST_ANGLE)), of(-LARGEST_ANGLE))),
        power.set(add(mul(angle, of(Math.LOG2E)), of(ROUNDER))),
        k.set(sub(power, of(ROUNDER))),
        s.set(sub(angle, mul(k, of(Math.LN2)))),
        raise,
        even.set(series(HALF_COSH)),
        odd.set(mul(s, series(HALF_SINH))),
        grown.set(mul(add(even, odd), i64x2.shiftLeft(power, MANTISSA_BITS))),
        value.set(mul(sub(even, odd), i64x2.shiftLeft(sub(of(ROUNDER), k), MANTISSA_BITS))),
        write(x, sub(grown, value)),
        write(slope, add(grown, value)),
      ];
      const [sinh, cosh, inverseRoot] = [odd, even, s];
      const derivatives = [
        sinh.set(read(x)),
        cosh.set(read(slope)),
        inverseRoot.set(div(of(1), read(root))),
        value.set(mul(mul(cosh, inverseRoot), of(tail))),
        write(slope, value),
        grown.set(mul(sub(mul(div(sinh, cosh), of(tail)), mul(read(z), inverseRoot)), inverseRoot)),
        write(score, sub(grown, mul(mul(sinh, value), of(precision)))),
      ];
      return [roots, reductions, angles, hyperbolics, derivatives].map((pass) => loop(at, bytes, 16, pass));
    });

    this.capacity = capacity;
    this.z = z;
    this.x = x;
    this.slope = slope;
    this.score = score;
    this.run = heap.compile({ transform }).transform;
  }

  /** Fills the start of `x`, `slope` and `score` from at most `capacity` coordinates. */
  apply(z: Float64Array): void {
    this.z.set(z);
    this.run(z.byteLength);
  }
}

import { type Code, f64x2, i64x2, loop, times, v128 } from "../../numerics/wasm/code.ts";
import { Doubles, MANTISSA_BITS, ROUNDER } from "../../numerics/wasm/doubles.ts";
import { Heap, type Kernel, kernel } from "../../numerics/wasm/module.ts";

const { add, sub, mul, div, sqrt, min, max } = f64x2;
/** Past this, x² has long overflowed, and 2ᵏ soon would. */
const LARGEST_ANGLE = 700;

const factorial = (n: number): number => (n === 0 ? 1 : n * factorial(n - 1));
/** Each series is in the square of its argument, and is long enough for double precision on the reduced range. */
const HALF_COSH = times(7, (n) => 0.5 / factorial(2 * n));
const HALF_SINH = times(7, (n) => 0.5 / factorial(2 * n + 1));

/**
 * x = sinh(τ asinh z − ε) for a block of coordinates, two at a time in WebAssembly. Its logarithm and exponential are
 * series, so it calls no library function. Short passes let the processor overlap neighbouring coordinates.
 * Plain form: the formula with `Math.sinh` and `Math.asinh` in test/models/synthetic.test.ts.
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

    const transform = kernel(["i32"], (declare, bytes) => {
      const at = declare("i32");
      const [value, sign, grown, power, s, angle, k, even, odd] = times(9, () => declare("v128"));
      const doubles = new Doubles(heap, declare);
      const { of } = doubles;
      const read = (array: Float64Array): Code => v128.load(at, array.byteOffset);
      const write = (array: Float64Array, result: Code): Code => v128.store(at, array.byteOffset, result);

      // asinh|z| = log(grown)
      const reduced = doubles.reduceForLog(grown, power);
      const roots = [value.set(read(z)), write(root, sqrt(add(mul(value, value), of(1))))];
      const signOfZ = sign.set(v128.and(read(z), of(-0)));
      const reductions = [
        signOfZ,
        grown.set(add(read(root), v128.xor(read(z), sign))),
        reduced.prepare,
        write(x, reduced.whole),
        write(slope, reduced.s),
      ];
      const angles = [
        signOfZ,
        s.set(read(slope)),
        angle.set(doubles.finishLog(read(x), s)),
        write(x, sub(mul(v128.xor(angle, sign), of(tail)), of(skew))),
      ];
      // exp(±angle) = 2^±k (cosh s ± sinh s), where angle = k log 2 + s.
      const hyperbolics = [
        angle.set(max(min(read(x), of(LARGEST_ANGLE)), of(-LARGEST_ANGLE))),
        power.set(add(mul(angle, of(Math.LOG2E)), of(ROUNDER))),
        k.set(sub(power, of(ROUNDER))),
        s.set(sub(angle, mul(k, of(Math.LN2)))),
        doubles.raise(s),
        even.set(doubles.series(HALF_COSH)),
        odd.set(mul(s, doubles.series(HALF_SINH))),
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

import { type Matrix, matrix } from "../linear-algebra/matrix.ts";
import { type Code, f64x2, i32, loop, times, v128 } from "../wasm/code.ts";
import { Doubles } from "../wasm/doubles.ts";
import { Heap, type Kernel, kernel } from "../wasm/module.ts";

const { add, sub, mul, div, min } = f64x2;

/** Vectors of two points each that a pass works on at once. */
const VECTORS = 4;
/** A block's points are a multiple of this. */
export const POINT_STEP = 2 * VECTORS;
export const MOST_POINTS = 512;
/** 1 + ‖y‖² is rounded to 1e-16, and a weight multiplies that error. Past this weight the sum is never formed. */
export const HEAVY_WEIGHT = 1e6;
/** The logarithm's reduction overflows past this. */
const LARGEST = 1e307;

/**
 * The elementwise passes of a product's density, an expert at a time, over a block with a column a point. One block
 * serves every product, since making its kernels costs more than a small batch does. For one point,
 *
 *   residualise:  y = Uz − b;  s = 1 + ‖y‖²
 *   addLog:       log q −= α log s
 *   pull:         y ← −2αy/s
 *
 * Plain form: "the density is the paper's formula" in test/numerics/product-of-t/product.test.ts.
 */
export class ResidualBlock {
  private static shared: ResidualBlock | undefined;

  /** 1 + ‖Uz − b‖² for the expert last given to `residualise`. */
  readonly denominators: Float64Array;
  readonly logDensity: Float64Array;
  private readonly values: Float64Array;
  private readonly offsets: Float64Array;
  private readonly kernels: Record<"residualise" | "addLog" | "pull", Kernel>;
  private rowBytes = 0;

  /** A block for these offsets b, with up to `points` columns. It is good until the next call. */
  static holding(offsets: Float64Array, points: number): ResidualBlock {
    const [rows, values] = [offsets.length, offsets.length * points];
    let block = ResidualBlock.shared;
    if (!block || block.offsets.length < rows || block.values.length < values) {
      const room = Math.max(2 ** 16, 2 * values);
      block = new ResidualBlock(room / POINT_STEP, room);
      ResidualBlock.shared = block;
    }
    block.offsets.set(offsets);
    return block;
  }

  private constructor(mostRows: number, mostValues: number) {
    const heap = new Heap(8 * (mostRows + mostValues + 4 * MOST_POINTS) + 8192);
    const [denominators, logDensity, wholes, ratios] = times(4, () => heap.float64(MOST_POINTS));
    const offsets = heap.float64(mostRows);
    const values = heap.float64(mostValues);
    this.denominators = denominators;
    this.logDensity = logDensity;
    this.offsets = offsets;
    this.values = values;
    const read = (array: Float64Array, at: Code, v = 0): Code => v128.load(at, array.byteOffset + 16 * v);
    const write = (array: Float64Array, at: Code, v: number, value: Code): Code =>
      v128.store(at, array.byteOffset + 16 * v, value);

    const residualise = kernel(["i32", "i32", "i32"], (declare, first, rank, rowBytes) => {
      const [point, r, at] = times(3, () => declare("i32"));
      const [b, y, one] = times(3, () => declare("v128"));
      const sums = times(VECTORS, () => declare("v128"));
      const row = [
        b.set(f64x2.loadSplat(i32.mul(i32.add(first, r), 8), offsets.byteOffset)),
        sums.map((sum, v) => [
          y.set(sub(read(values, at, v), b)),
          write(values, at, v, y),
          sum.set(add(sum, mul(y, y))),
        ]),
        at.set(i32.add(at, rowBytes)),
      ];
      const points = [
        sums.map((sum) => sum.set(one)),
        at.set(i32.add(i32.mul(first, rowBytes), point)),
        loop(r, rank, 1, row),
        sums.map((sum, v) => write(denominators, point, v, sum)),
      ];
      return [one.set(f64x2.of(1)), loop(point, rowBytes, 16 * VECTORS, points)];
    });

    const addLog = kernel(["f64", "i32"], (declare, scale, rowBytes) => {
      const at = declare("i32");
      const [x, power, s, weight] = times(4, () => declare("v128"));
      const doubles = new Doubles(heap, declare);
      const reduced = doubles.reduceForLog(x, power);
      const reduce = [
        x.set(min(read(denominators, at), doubles.of(LARGEST))),
        reduced.prepare,
        // The excess is zero but for a square that has overflowed, whose log it then makes infinite.
        write(wholes, at, 0, add(reduced.whole, sub(read(denominators, at), x))),
        write(ratios, at, 0, reduced.s),
      ];
      const finish = [
        s.set(read(ratios, at)),
        x.set(doubles.finishLog(read(wholes, at), s)),
        write(logDensity, at, 0, add(read(logDensity, at), mul(weight, x))),
      ];
      return [weight.set(f64x2.splat(scale)), [reduce, finish].map((pass) => loop(at, rowBytes, 16, pass))];
    });

    const pull = kernel(["i32", "i32", "f64", "i32"], (declare, first, rank, scale, rowBytes) => {
      const [point, r, at] = times(3, () => declare("i32"));
      const factors = times(VECTORS, () => declare("v128"));
      const row = [
        factors.map((factor, v) => write(values, at, v, mul(factor, read(values, at, v)))),
        at.set(i32.add(at, rowBytes)),
      ];
      const points = [
        factors.map((factor, v) => factor.set(div(f64x2.splat(scale), read(denominators, point, v)))),
        at.set(i32.add(i32.mul(first, rowBytes), point)),
        loop(r, rank, 1, row),
      ];
      return loop(point, rowBytes, 16 * VECTORS, points);
    });

    this.kernels = heap.compile({ residualise, addLog, pull });
  }

  /** Clears `logDensity`, and returns the matrix for the caller to fill with Uz. */
  start(rows: number, points: number): Matrix {
    this.rowBytes = 8 * points;
    this.logDensity.fill(0, 0, points);
    return matrix(rows, points, this.values.subarray(0, rows * points));
  }

  /** Turns one expert's rows of Uz into Uz − b, and sets `denominators`. */
  residualise(first: number, rank: number): void {
    if (rank > 0) this.kernels.residualise(first, rank, this.rowBytes);
    else this.denominators.fill(1);
  }

  /** Adds that expert's term to `logDensity`. */
  addLog(first: number, rank: number, alpha: number): void {
    if (alpha < HEAVY_WEIGHT) this.kernels.addLog(-alpha, this.rowBytes);
    else this.addHeavyLog(first, rank, alpha);
  }

  private addHeavyLog(first: number, rank: number, alpha: number): void {
    const points = this.rowBytes / 8;
    for (let i = 0; i < points; i++) {
      let square = 0;
      for (let r = first; r < first + rank; r++) square += this.values[r * points + i] ** 2;
      this.logDensity[i] -= alpha * Math.log1p(square);
    }
  }

  /** Scales its rows so that Uᵀ takes them to its term of the score. */
  pull(first: number, rank: number, alpha: number): void {
    if (rank > 0) this.kernels.pull(first, rank, -2 * alpha, this.rowBytes);
  }
}

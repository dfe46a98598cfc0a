import { type Matrix, matrix } from "../numerics/linear-algebra/matrix.ts";
import { type Code, f64x2, i32, loop, times, v128 } from "../numerics/wasm/code.ts";
import { Heap, type Kernel, type KernelSource, kernel } from "../numerics/wasm/module.ts";

/** Vectors of two experts each that the kernel works on at once. */
const VECTORS = 2;

/** The least width of at least `columns` that the kernel can take. */
export function paddedWidth(columns: number): number {
  return 2 * VECTORS * Math.ceil(columns / (2 * VECTORS));
}

/**
 * The one elementwise pass of Algorithm 1, which turns Λₖ(z − μₖ) into √π ∇log qₖ(z) for a block of points. By the
 * paper's equation 28, ∇log qₖ(z) = −2Λₖ(z − μₖ) / (1 + ‖z − μₖ‖²). Plain form: test/poe/score-moments.test.ts.
 */
export class ScoreBlock {
  /** A row a point: coordinate d of Λₖ(z − μₖ) in column d × width + k. */
  readonly slopes: Matrix;
  /** A row a point: −μₖᵀΛₖ(z − μₖ) in column k. */
  readonly levels: Matrix;
  private readonly points: Float64Array;
  private readonly roots: Float64Array;
  private readonly run: Kernel;

  constructor(rows: number, dim: number, width: number) {
    const heap = new Heap(8 * rows * (dim + 2) * (width + 1) + 256);
    this.slopes = matrix(rows, dim * width, heap.float64(rows * dim * width));
    this.levels = matrix(rows, width, heap.float64(rows * width));
    this.points = heap.float64(rows * (dim + 1));
    this.roots = heap.float64(rows);
    this.run = heap.compile({ run: scoreKernel(dim, width) }).run;
  }

  /** Overwrites `slopes`. Each row of Z is a point followed by a 1, and `roots` are √π. */
  toScores(Z: Matrix, roots: Float64Array): void {
    this.points.set(Z.data);
    this.roots.set(roots);
    const arrays = [this.slopes.data, this.levels.data, this.points, this.roots];
    this.run(...arrays.map((array) => array.byteOffset), Z.rows);
  }
}

function scoreKernel(dim: number, width: number): KernelSource {
  const { add, mul, div, loadSplat } = f64x2;
  return kernel(["i32", "i32", "i32", "i32", "i32"], (declare, slopes, levels, points, roots, rows) => {
    const [b, k, column] = times(3, () => declare("i32"));
    const [scale, z] = times(2, () => declare("v128"));
    const sums = times(VECTORS, () => declare("v128"));
    const place = (d: number, v: number): number => 8 * d * width + 16 * v;
    const absolute = (x: Code): Code => [x, 0xfd, 236, 1];
    const experts = [
      column.set(i32.add(slopes, k)),
      sums.map((sum, v) => sum.set(v128.load(i32.add(levels, k), 16 * v))),
      times(dim, (d) => [
        z.set(loadSplat(points, 8 * d)),
        sums.map((sum, v) => sum.set(add(sum, mul(z, v128.load(column, place(d, v)))))),
      ]),
      // The sum is now the square ‖z − μₖ‖², which rounding may have taken below zero.
      sums.map((sum) => sum.set(div(scale, add(f64x2.of(1), absolute(sum))))),
      times(dim, (d) =>
        sums.map((sum, v) => v128.store(column, place(d, v), mul(sum, v128.load(column, place(d, v))))),
      ),
    ];
    const point = [
      scale.set(mul(f64x2.of(-2), loadSplat(i32.add(roots, i32.mul(b, 8))))),
      loop(k, 8 * width, 16 * VECTORS, experts),
      slopes.set(i32.add(slopes, 8 * dim * width)),
      levels.set(i32.add(levels, 8 * width)),
      points.set(i32.add(points, 8 * (dim + 1))),
    ];
    return loop(b, rows, 1, point);
  });
}

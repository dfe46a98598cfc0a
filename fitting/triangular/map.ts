import { allocateEvaluations, type Evaluations } from "../../models/target.ts";
import { LOG_TWO_PI } from "../../numerics/distributions/special.ts";
import { dot } from "../../numerics/linear-algebra/vector.ts";
import type { Random } from "../../numerics/random/random.ts";
import { type Approximation, NORMALISED, type Normaliser, type SavedApproximation } from "../approximation.ts";
import { LayerPass, type MapLayer } from "./layer.ts";
import { readLayers, writeLayers } from "./saved-map.ts";

/**
 * The distribution of x = T(z) for standard normal z, where T is a composition of triangular layers. Its density is
 * exact, and costs about as much as a draw. z and the layers count by position: position i is coordinate `order[i]` of x.
 */
export class TriangularMap implements Approximation {
  readonly dim: number;
  readonly order: Int32Array;
  /** The one next to x comes first. */
  readonly layers: readonly MapLayer[];
  /** log |∂x/∂z| at the last point that was mapped either way. */
  logDeterminant = 0.5;
  private readonly passes: LayerPass[];
  private readonly work: Float64Array;

  constructor(order: Int32Array, layers: readonly MapLayer[]) {
    this.dim = order.length;
    this.order = order;
    this.layers = layers;
    this.passes = layers.map((layer) => new LayerPass(layer));
    this.work = new Float64Array(this.dim);
  }

  static fromJSON(saved: unknown): TriangularMap {
    const { order, layers } = readLayers(saved);
    return new TriangularMap(order, layers);
  }

  /** Writes T(z) to `x` from `offset` on. */
  toTarget(z: Float64Array, x: Float64Array, offset = 0): void {
    const { work, order, passes } = this;
    work.set(z);
    this.logDeterminant = 0;
    for (let l = passes.length - 1; l >= 0; l--) {
      passes[l].apply(work, false);
      this.logDeterminant += passes[l].logDeterminant;
    }
    for (let i = 0; i < work.length; i++) x[offset + order[i]] = work[i];
  }

  /** Writes T⁻¹ of the point at `offset` of `x` to `z`. */
  toNormal(x: Float64Array, z: Float64Array, offset = 0): void {
    for (let i = 0; i < z.length; i++) z[i] = x[offset + this.order[i]];
    this.logDeterminant = 0;
    for (const pass of this.passes) {
      pass.apply(z, true);
      this.logDeterminant += pass.logDeterminant;
    }
  }

  /** At the last point mapped: from a distribution's score in x, its score in z. */
  scoreToNormal(inX: Float64Array, inZ: Float64Array, offset = 0): void {
    for (let i = 0; i < inZ.length; i++) inZ[i] = inX[offset + this.order[i]];
    for (const pass of this.passes) pass.carry(inZ, false);
  }

  /** The inverse of `scoreToNormal`. */
  scoreToTarget(inZ: Float64Array, inX: Float64Array, offset = 0): void {
    const { work, order, passes } = this;
    work.set(inZ);
    for (let l = passes.length - 1; l >= 0; l--) passes[l].carry(work, true);
    for (let i = 0; i < work.length; i++) inX[offset + order[i]] = work[i];
  }

  /** The marginal of the first `count` positions, as a map whose coordinates are those positions. */
  leading(count: number): TriangularMap {
    const cut = ({ centre, spread, conditionals }: MapLayer): MapLayer => ({
      centre: centre.slice(0, count),
      spread: spread.slice(0, count),
      conditionals: conditionals.slice(0, count),
    });
    return new TriangularMap(
      Int32Array.from({ length: count }, (_, i) => i),
      this.layers.map(cut),
    );
  }

  sample(count: number, rng: Random): Float64Array {
    const z = new Float64Array(this.dim);
    const points = new Float64Array(count * this.dim);
    for (let n = 0; n < count; n++) this.toTarget(rng.normals(z), points, n * this.dim);
    return points;
  }

  evaluate(points: Float64Array): Evaluations {
    const { dim } = this;
    const out = allocateEvaluations(points.length / dim, dim);
    const z = new Float64Array(dim);
    for (let n = 0; n < out.logDensity.length; n++) {
      this.toNormal(points, z, n * dim);
      out.logDensity[n] = standardLogDensity(z) - this.logDeterminant;
      for (let i = 0; i < dim; i++) z[i] = -z[i];
      this.scoreToTarget(z, out.gradient, n * dim);
    }
    return out;
  }

  normaliser(): Normaliser {
    return NORMALISED;
  }

  toJSON(): SavedApproximation {
    return { family: "triangular", ...writeLayers(this.order, this.layers) };
  }
}

export const standardLogDensity = (z: Float64Array): number => -0.5 * (dot(z, z) + z.length * LOG_TWO_PI);

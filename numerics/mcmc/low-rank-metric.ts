import type { LowRankFactor } from "../linear-algebra/low-rank.ts";
import { row } from "../linear-algebra/matrix.ts";
import { routine } from "../linear-algebra/openblas.ts";
import { addScaled, dot } from "../linear-algebra/vector.ts";
import type { EuclideanMetric } from "./metric.ts";

const [ROW_MAJOR, PLAIN, TRANSPOSED] = [101, 111, 112];
const dgemv = routine("cblas_dgemv", "iiiidpipidpi");
/** Up to this many entries in the directions, plain loops are faster than the calls. */
const SMALL = 600;

/** A metric that rescales each coordinate, and then a few directions. */
export class LowRankMetric implements EuclideanMetric {
  readonly factor: LowRankFactor;
  private readonly directions: Float64Array[];
  private readonly along: Float64Array;
  private readonly velocity: Float64Array;

  constructor(factor: LowRankFactor) {
    this.factor = factor;
    this.directions = Array.from(factor.stretches, (_, k) => row(factor.directions, k));
    this.along = new Float64Array(factor.stretches.length);
    this.velocity = new Float64Array(factor.scales.length);
  }

  whitenGradient(gradient: Float64Array, out: Float64Array): void {
    const { scales } = this.factor;
    for (let j = 0; j < out.length; j++) out[j] = scales[j] * gradient[j];
    this.stretch(out);
  }

  advance(x: Float64Array, momentum: Float64Array, step: number): void {
    const { velocity } = this;
    const { scales } = this.factor;
    velocity.set(momentum);
    this.stretch(velocity);
    for (let j = 0; j < x.length; j++) x[j] += step * scales[j] * velocity[j];
  }

  /** `stretchRows` for one vector, with no allocation. */
  private stretch(v: Float64Array): void {
    const { directions, along } = this;
    const { stretches, directions: U } = this.factor;
    if (U.data.length <= SMALL) {
      for (let k = 0; k < along.length; k++) addScaled(v, directions[k], (stretches[k] - 1) * dot(directions[k], v));
      return;
    }
    dgemv()(ROW_MAJOR, PLAIN, U.rows, U.cols, 1, U.data, U.cols, v, 1, 0, along, 1);
    for (let k = 0; k < along.length; k++) along[k] *= stretches[k] - 1;
    dgemv()(ROW_MAJOR, TRANSPOSED, U.rows, U.cols, 1, U.data, U.cols, along, 1, 1, v, 1);
  }
}

import { gram } from "../../numerics/linear-algebra/blas.ts";
import { symmetricEigen } from "../../numerics/linear-algebra/factorisations.ts";
import { type Matrix, matrix, row } from "../../numerics/linear-algebra/matrix.ts";
import { allFinite, scaleBy } from "../../numerics/linear-algebra/vector.ts";
import type { Meter } from "../method.ts";

export interface HessianOptions {
  /** The target's width along each axis, as in `Mode.scales`. Without it, steps follow the size of each coordinate. */
  scales?: Float64Array;
  /** Forward differences cost half as much, and give up on a point when a neighbour is rejected. */
  differences?: "central" | "forward";
}

/** The evaluations that one Hessian takes. */
export function hessianCost(dim: number, { differences = "central" }: HessianOptions = {}): number {
  return 1 + (differences === "central" ? 2 : 1) * dim;
}

/**
 * The Hessian of the log density at each row of `points`, by differences of its gradient. An entry is undefined where
 * the point is rejected, or every neighbour along some axis is.
 */
export function hessians(meter: Meter, points: Float64Array, options: HessianOptions = {}): (Matrix | undefined)[] {
  const { dim } = meter;
  return Array.from({ length: points.length / dim }, (_, i) =>
    hessianAt(meter, points.subarray(i * dim, (i + 1) * dim), options),
  );
}

function hessianAt(meter: Meter, point: Float64Array, options: HessianOptions): Matrix | undefined {
  const { dim } = meter;
  const { scales } = options;
  const count = hessianCost(dim, options);
  const central = count > 1 + dim;
  const steps = point.map((x, j) =>
    scales ? Math.max((central ? 1e-3 : 1e-5) * scales[j], 1e-13 * Math.abs(x)) : 1e-6 * Math.max(1, Math.abs(x)),
  );
  // Row 0 is the point, row 1 + j a step up axis j, and row 1 + dim + j a step down it.
  const stencil = new Float64Array(count * dim);
  for (let i = 0; i < count; i++) stencil.set(point, i * dim);
  for (let j = 0; j < dim; j++) {
    stencil[(1 + j) * dim + j] += steps[j];
    if (central) stencil[(1 + dim + j) * dim + j] -= steps[j];
  }
  const { logDensity, gradient } = meter.evaluate(stencil);
  if (logDensity[0] === -Infinity) return undefined;

  const H = matrix(dim, dim);
  const orCentre = (i: number): number => (i < count && logDensity[i] > -Infinity ? i : 0);
  for (let j = 0; j < dim; j++) {
    const [up, down] = [orCentre(1 + j) * dim, orCentre(1 + dim + j) * dim];
    const width = stencil[up + j] - stencil[down + j];
    for (let k = 0; k < dim; k++) H.data[j * dim + k] = (gradient[up + k] - gradient[down + k]) / width;
  }
  symmetrise(H, steps);
  return allFinite(H.data) ? H : undefined;
}

/** Each entry was measured twice. The step that is longer for its axis's width has lost less to rounding. */
function symmetrise({ rows: dim, data }: Matrix, steps: Float64Array): void {
  const trust = steps.map((step, j) => step * step * Math.abs(data[j * dim + j]) + Number.MIN_VALUE);
  for (let j = 0; j < dim; j++) {
    for (let k = 0; k < j; k++) {
      const share = trust[j] / (trust[j] + trust[k]);
      data[j * dim + k] = data[k * dim + j] = share * data[j * dim + k] + (1 - share) * data[k * dim + j];
    }
  }
}

/** 1/√|Hⱼⱼ|: the width along each axis with the other coordinates held. 1 along an axis with no curvature. */
export function axisScales({ rows: dim, data }: Matrix): Float64Array {
  return Float64Array.from({ length: dim }, (_, j) => 1 / Math.sqrt(Math.abs(data[j * dim + j]) || 1));
}

/** −H with each eigenvalue made positive. They are taken at unit diagonal, so that the floor ignores units. */
export function positivePrecision(H: Matrix): Matrix {
  const { rows: dim } = H;
  const scales = axisScales(H);
  const unit = H.data.map((h, at) => h * scales[Math.floor(at / dim)] * scales[at % dim]);
  const { values, vectors } = symmetricEigen(matrix(dim, dim, unit));
  for (let k = 0; k < dim; k++) {
    const vector = row(vectors, k);
    scaleBy(vector, Math.sqrt(Math.max(Math.abs(values[k]), 1e-11)));
    for (let j = 0; j < dim; j++) vector[j] /= scales[j];
  }
  return gram(vectors);
}

import { z } from "zod";
import type { Evaluations } from "../../models/target.ts";
import { LOG_TWO_PI } from "../../numerics/distributions/special.ts";
import { gemm, multiply, solveRows } from "../../numerics/linear-algebra/blas.ts";
import { cholesky, logDiagonal } from "../../numerics/linear-algebra/factorisations.ts";
import {
  addToRows,
  asRows,
  fromRows,
  identity,
  type Matrix,
  matrix,
  toRows,
} from "../../numerics/linear-algebra/matrix.ts";
import { allFinite, scaleBy } from "../../numerics/linear-algebra/vector.ts";
import type { Random } from "../../numerics/random/random.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { type Approximation, NORMALISED, type Normaliser, type SavedApproximation } from "../approximation.ts";
import type { Meter } from "../method.ts";

const savedGaussian = z
  .object({ version: z.literal(1), mean: z.array(z.number()).min(1), factor: z.array(z.array(z.number())) })
  .refine(
    ({ mean, factor }) =>
      factor.length === mean.length &&
      factor.every((row, i) => row.length === mean.length && row[i] > 0 && row.slice(i + 1).every((x) => x === 0)),
    "factor must be lower triangular, of the mean's size, with a positive diagonal",
  );

/** N(mean, LLᵀ). It is also a frame: the point z has the whitened coordinates x = L⁻¹(z − mean). */
export class Gaussian implements Approximation {
  readonly dim: number;
  readonly mean: Float64Array;
  /** L: lower triangular with a positive diagonal. */
  readonly factor: Matrix;

  constructor(mean: Float64Array, factor: Matrix) {
    this.dim = mean.length;
    this.mean = mean;
    this.factor = factor;
  }

  static standard(dim: number): Gaussian {
    return new Gaussian(new Float64Array(dim), identity(dim));
  }

  /** Undefined when the covariance is not positive definite. */
  static fromCovariance(mean: Float64Array, covariance: Matrix): Gaussian | undefined {
    const factor = cholesky(covariance);
    return factor && new Gaussian(mean, factor);
  }

  /** Undefined when the precision is not positive definite. */
  static fromPrecision(mean: Float64Array, precision: Matrix): Gaussian | undefined {
    // Factorising with the coordinates reversed gives precision = UUᵀ with U upper, so L = U⁻ᵀ needs no second pass.
    const dim = mean.length;
    const reversed = cholesky(matrix(dim, dim, precision.data.toReversed()));
    if (!reversed) return undefined;
    return new Gaussian(mean, matrix(dim, dim, solveRows(reversed, identity(dim)).data.reverse()));
  }

  static fromJSON(json: unknown): Gaussian {
    const parsed = savedGaussian.safeParse(json);
    if (!parsed.success) throw new InputError(`not a saved Gaussian: ${z.prettifyError(parsed.error)}`);
    return new Gaussian(Float64Array.from(parsed.data.mean), fromRows(parsed.data.factor));
  }

  /** log |L| */
  get logDeterminant(): number {
    return logDiagonal(this.factor);
  }

  get entropy(): number {
    return this.logDeterminant + 0.5 * this.dim * (1 + LOG_TWO_PI);
  }

  /** False once a value has overflowed or a scale has collapsed. */
  get isFinite(): boolean {
    return allFinite(this.mean) && allFinite(this.factor.data) && Number.isFinite(this.logDeterminant);
  }

  covariance(): Matrix {
    return multiply(this.factor, this.factor, { transposeB: true });
  }

  /** x = L⁻¹(z − mean) for each row. */
  whiten(points: Float64Array): Float64Array {
    const X = asRows(points.slice(), this.dim);
    addToRows(X, this.mean, -1);
    return solveRows(this.factor, X).data;
  }

  /** z = mean + Lx for each row. `out` must not be `points`. */
  unwhiten(points: Float64Array, out: Float64Array = new Float64Array(points.length)): Float64Array {
    const Z = gemm(asRows(out, this.dim), asRows(points, this.dim), this.factor, { transposeB: true });
    addToRows(Z, this.mean);
    return out;
  }

  /** Gradients in z to gradients in x: Lᵀg for each row. `out` must not be `scores`. */
  whitenScores(scores: Float64Array, out: Float64Array = new Float64Array(scores.length)): Float64Array {
    return gemm(asRows(out, this.dim), asRows(scores, this.dim), this.factor).data;
  }

  /** Gradients in x to gradients in z: L⁻ᵀg for each row. */
  unwhitenScores(scores: Float64Array): Float64Array {
    return solveRows(this.factor, asRows(scores.slice(), this.dim), { transposed: true }).data;
  }

  /** A Gaussian given in this one's whitened coordinates, in the coordinates outside. */
  compose(inner: Gaussian): Gaussian {
    return new Gaussian(this.unwhiten(inner.mean), multiply(this.factor, inner.factor));
  }

  sample(count: number, rng: Random): Float64Array {
    return this.unwhiten(rng.normals(new Float64Array(count * this.dim)));
  }

  evaluate(points: Float64Array): Evaluations {
    const x = this.whiten(points);
    const logDensity = standardLogDensities(x, this.dim, -this.logDeterminant);
    scaleBy(x, -1);
    return { logDensity, gradient: solveRows(this.factor, asRows(x, this.dim), { transposed: true }).data };
  }

  normaliser(): Normaliser {
    return NORMALISED;
  }

  toJSON(): SavedApproximation {
    return { family: "gaussian", version: 1, mean: Array.from(this.mean), factor: toRows(this.factor) };
  }
}

/** log N(x; 0, I) + shift for each row. */
export function standardLogDensities(points: Float64Array, dim: number, shift = 0): Float64Array {
  const out = new Float64Array(points.length / dim);
  for (let i = 0; i < out.length; i++) {
    let squares = 0;
    for (let j = i * dim; j < (i + 1) * dim; j++) squares += points[j] * points[j];
    out[i] = shift - 0.5 * (squares + dim * LOG_TWO_PI);
  }
  return out;
}

/** The target in `frame`'s whitened coordinates, on the same budget. With the Jacobian, so its integral is the same. */
export function whitenedMeter(meter: Meter, frame: Gaussian): Meter {
  const { logDeterminant } = frame;
  let scratch = { points: new Float64Array(0), gradient: new Float64Array(0) };
  const addJacobian = (logDensity: Float64Array): Float64Array => {
    for (let i = 0; i < logDensity.length; i++) logDensity[i] += logDeterminant;
    return logDensity;
  };
  return {
    dim: meter.dim,
    budget: meter.budget,
    setUpIsFree: meter.setUpIsFree,
    get remaining() {
      return meter.remaining;
    },
    evaluate(points, out) {
      const { length } = points;
      if (scratch.points.length !== length) {
        scratch = { points: new Float64Array(length), gradient: new Float64Array(length) };
      }
      const logDensity = out?.logDensity ?? new Float64Array(length / meter.dim);
      meter.evaluate(frame.unwhiten(points, scratch.points), { logDensity, gradient: scratch.gradient });
      addJacobian(logDensity);
      const gradient = frame.whitenScores(scratch.gradient, out?.gradient);
      return out ?? { logDensity, gradient };
    },
    logDensity: (points, out) => addJacobian(meter.logDensity(frame.unwhiten(points), out)),
    phase: (name, work) => meter.phase(name, work),
    setUp: (name, work) => meter.setUp(name, work),
  };
}

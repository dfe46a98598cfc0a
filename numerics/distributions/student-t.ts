import { multiply, solveRows } from "../linear-algebra/blas.ts";
import { cholesky, logDiagonal } from "../linear-algebra/factorisations.ts";
import { addToRows, asRows, copy, type Matrix, matrix } from "../linear-algebra/matrix.ts";
import { sum } from "../linear-algebra/vector.ts";
import type { Random } from "../random/random.ts";
import { moments } from "../statistics/descriptive.ts";
import type { BatchDensity } from "./density.ts";
import { logGammaRatio } from "./special.ts";

/**
 * The multivariate t density, normalised: the paper's equation 5. Its scale matrix Ω⁻¹ is `factor` × `factor`ᵀ, with
 * `factor` lower triangular.
 */
export class StudentT implements BatchDensity {
  readonly dim: number;
  readonly centre: Float64Array;
  readonly factor: Matrix;
  readonly nu: number;
  private readonly logPeak: number;

  constructor(centre: Float64Array, factor: Matrix, nu: number) {
    const dim = centre.length;
    this.dim = dim;
    this.centre = centre;
    this.factor = factor;
    this.nu = nu;
    this.logPeak = logGammaRatio(nu / 2, dim / 2) - (dim / 2) * Math.log(nu * Math.PI) - logDiagonal(factor);
  }

  /** L⁻¹(z − centre) for each point. */
  standardise(points: Float64Array): Matrix {
    const X = copy(asRows(points, this.dim));
    addToRows(X, this.centre, -1);
    return solveRows(this.factor, X);
  }

  /** The inverse of `standardise`. */
  restore(X: Matrix): Float64Array {
    const Z = multiply(X, this.factor, { transposeB: true });
    addToRows(Z, this.centre);
    return Z.data;
  }

  /** The log density at a squared standardised distance from the centre. */
  logDensityAt(distance: number): number {
    return this.logPeak - 0.5 * (this.nu + this.dim) * Math.log1p(distance / this.nu);
  }

  /** The expected precision of a point's Gaussian, were the t written as a scale mixture. */
  precisionAt(distance: number): number {
    return (this.nu + this.dim) / (this.nu + distance);
  }

  evaluate(points: Float64Array, logDensity: Float64Array | undefined, gradient?: Float64Array): void {
    const X = this.standardise(points);
    const distances = squaredLengths(X);
    if (logDensity) for (let i = 0; i < X.rows; i++) logDensity[i] = this.logDensityAt(distances[i]);
    if (!gradient) return;
    solveRows(this.factor, X, { transposed: true });
    for (let i = 0; i < X.rows; i++) {
      const pull = -this.precisionAt(distances[i]);
      for (let j = i * X.cols; j < (i + 1) * X.cols; j++) gradient[j] = pull * X.data[j];
    }
  }

  sample(count: number, rng: Random): Float64Array {
    const X = matrix(count, this.dim);
    for (let i = 0; i < count; i++) {
      const stretch = Math.sqrt(this.nu / (2 * rng.gamma(this.nu / 2)));
      for (let j = i * X.cols; j < (i + 1) * X.cols; j++) X.data[j] = stretch * rng.normal();
    }
    return this.restore(X);
  }

  /** The same centre, with the scale multiplied by `stretch` and other degrees of freedom. */
  widened(stretch: number, nu: number): StudentT {
    const factor = this.factor.data.map((value) => stretch * value);
    return new StudentT(this.centre, matrix(this.dim, this.dim, factor), nu);
  }

  /**
   * One EM step towards weighted points. The present scale counts as `inertia` points' worth of evidence, which keeps
   * a fit to few points from collapsing.
   */
  refitted(points: Float64Array, weights: Float64Array, inertia: number): StudentT {
    const X = this.standardise(points);
    const pulls = squaredLengths(X);
    let squares = 0;
    for (let i = 0; i < pulls.length; i++) {
      pulls[i] = weights[i] * this.precisionAt(pulls[i]);
      squares += weights[i] * weights[i];
    }
    const effective = sum(weights) ** 2 / squares;
    const trust = effective / (effective + inertia);
    const { mean, covariance } = moments(X, pulls);
    for (let i = 0; i < covariance.data.length; i++) {
      covariance.data[i] = trust * covariance.data[i] + (i % (this.dim + 1) === 0 ? 1 - trust : 0);
    }
    const change = cholesky(covariance);
    if (!change) return this;
    return new StudentT(this.restore(matrix(1, this.dim, mean)), multiply(this.factor, change), this.nu);
  }
}

export function squaredLengths({ rows, cols, data }: Matrix): Float64Array {
  const lengths = new Float64Array(rows);
  for (let i = 0; i < rows; i++) {
    let total = 0;
    for (let j = i * cols; j < (i + 1) * cols; j++) total += data[j] * data[j];
    lengths[i] = total;
  }
  return lengths;
}

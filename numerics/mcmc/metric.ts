/** A Euclidean metric, given by a square root A of its inverse: AAᵀ should be close to the target's covariance. */
export interface EuclideanMetric {
  /** out = Aᵀ gradient, the gradient in the coordinates A⁻¹x. */
  whitenGradient(gradient: Float64Array, out: Float64Array): void;
  /** x += step × A momentum */
  advance(x: Float64Array, momentum: Float64Array, step: number): void;
}

export const UNIT_METRIC: EuclideanMetric = {
  whitenGradient(gradient, out) {
    for (let j = 0; j < out.length; j++) out[j] = gradient[j];
  },
  advance(x, momentum, step) {
    for (let j = 0; j < x.length; j++) x[j] += step * momentum[j];
  },
};

/** A = diag(scales), the coordinates' standard deviations. */
export class DiagonalMetric implements EuclideanMetric {
  readonly scales: Float64Array;

  constructor(scales: Float64Array) {
    this.scales = scales;
  }

  whitenGradient(gradient: Float64Array, out: Float64Array): void {
    const { scales } = this;
    for (let j = 0; j < out.length; j++) out[j] = scales[j] * gradient[j];
  }

  advance(x: Float64Array, momentum: Float64Array, step: number): void {
    const { scales } = this;
    for (let j = 0; j < x.length; j++) x[j] += step * scales[j] * momentum[j];
  }
}

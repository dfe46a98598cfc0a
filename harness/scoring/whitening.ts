import { centreEach, diagonalMetric, fisherCovariance } from "../../models/reference/metric.ts";
import type { Target } from "../../models/target.ts";
import { gemm, multiply } from "../../numerics/linear-algebra/blas.ts";
import { type Eigen, symmetricEigen } from "../../numerics/linear-algebra/factorisations.ts";
import { asRows, type Matrix, matrix, pickRows, row } from "../../numerics/linear-algebra/matrix.ts";
import { addScaled, allFinite, maximum, sum } from "../../numerics/linear-algebra/vector.ts";

/** Above this the Gaussian is diagonal, since its eigenvectors would take D² memory and D³ time. */
const MOST_DENSE = 1500;
/** Eigenvalues within one of these factors of 1 are taken for noise. Held-out draws choose the factor. */
const CUTOFFS = [1, 1.1, 1.2, 1.4, 2, Infinity];

/** The map x = centre + scales × (z + Vᵀ (√λ − 1) V z), which takes N(0, I) to a Gaussian. */
export class Whitening {
  private readonly centre: Float64Array;
  private readonly scales: Float64Array;
  private readonly eigen: Eigen;

  constructor(centre: Float64Array, scales: Float64Array, eigen: Eigen) {
    this.centre = centre;
    this.scales = scales;
    this.eigen = eigen;
  }

  /** The z of each point. */
  whiten(points: Float64Array): Float64Array {
    const { centre, scales } = this;
    const dim = centre.length;
    return this.stretch(
      points.map((x, at) => (x - centre[at % dim]) / scales[at % dim]),
      -0.5,
    );
  }

  /** The density of z when x has the target's. Its integral is the same. */
  pullBack(target: Target): Target {
    const { centre, scales } = this;
    const dim = centre.length;
    const logDeterminant = sum(scales.map(Math.log)) + 0.5 * sum(this.eigen.values.map(Math.log));
    const evaluate: Target["evaluate"] = (z, logDensity, gradient) => {
      const points = this.stretch(z.slice(), 0.5);
      for (let at = 0; at < points.length; at += dim) {
        for (let j = 0; j < dim; j++) points[at + j] = centre[j] + scales[j] * points[at + j];
      }
      target.evaluate(points, logDensity, gradient);
      for (let i = 0; i < logDensity.length; i++) logDensity[i] += logDeterminant;
      if (!gradient) return;
      for (let at = 0; at < gradient.length; at += dim) for (let j = 0; j < dim; j++) gradient[at + j] *= scales[j];
      this.stretch(gradient, 0.5);
    };
    return { dim, evaluate };
  }

  /** Multiplies each row, in place, by λ^power along each eigenvector. */
  stretch(points: Float64Array, power: number): Float64Array {
    const { values, vectors } = this.eigen;
    if (values.length === 0) return points;
    const rows = asRows(points, vectors.cols);
    const along = multiply(rows, vectors, { transposeB: true });
    const gains = values.map((value) => value ** power - 1);
    for (let at = 0; at < along.data.length; at += gains.length) {
      for (let k = 0; k < gains.length; k++) along.data[at + k] *= gains[k];
    }
    return gemm(rows, along, vectors, { beta: 1 }).data;
  }
}

function rowMean(X: Matrix): Float64Array {
  const centre = new Float64Array(X.cols);
  for (let i = 0; i < X.rows; i++) addScaled(centre, row(X, i), 1 / X.rows);
  return centre;
}

/**
 * The Gaussian nearest `points` in Fisher divergence. Its error comes only from how far the target is from a Gaussian,
 * where the draws' own covariance would be D²/4n nats off. Undefined when a coordinate or its score is constant.
 */
export function fitWhitening(points: Matrix, scores: Matrix, heldOut: Matrix): Whitening | undefined {
  const dim = points.cols;
  const centred = { points: centreEach([points]), scores: centreEach([scores]) };
  const diagonal = diagonalMetric(centred);
  if (!allFinite(diagonal)) return undefined;
  const [centre, scales] = [rowMean(points), diagonal.map(Math.sqrt)];
  let eigen: Eigen = { values: new Float64Array(0), vectors: matrix(0, dim) };
  if (dim <= MOST_DENSE && points.rows > dim) {
    const standardised = asRows(new Whitening(centre, scales, eigen).whiten(heldOut.data), dim);
    eigen = withoutNoise(symmetricEigen(fisherCovariance(centred, scales)), standardised);
  }
  // The scores should have mean zero. What they have instead shows the error of the points' mean.
  const shift = rowMean(scores).map((score, j) => score * scales[j]);
  new Whitening(centre, scales, eigen).stretch(shift, 1);
  return new Whitening(
    centre.map((x, j) => x + scales[j] * shift[j]),
    scales,
    eigen,
  );
}

function withoutNoise({ values, vectors }: Eigen, heldOut: Matrix): Eigen {
  const along = multiply(heldOut, vectors, { transposeB: true });
  const variances = rowMean(
    matrix(
      along.rows,
      along.cols,
      along.data.map((x) => x * x),
    ),
  );
  const gainOf = (k: number): number => variances[k] * (1 - 1 / values[k]) - Math.log(values[k]);
  const choices = CUTOFFS.map((cutoff) =>
    [...values.keys()].filter((k) => Math.abs(Math.log(values[k])) >= Math.log(cutoff)),
  );
  const gains = choices.map((kept) => sum(kept.map(gainOf)) || 0);
  const kept = choices[gains.lastIndexOf(maximum(gains))];
  return { values: Float64Array.from(kept, (k) => values[k]), vectors: pickRows(vectors, kept) };
}

import { gram, multiply } from "../../numerics/linear-algebra/blas.ts";
import { type Eigen, symmetricEigen } from "../../numerics/linear-algebra/factorisations.ts";
import { addToDiagonal, asRows, copy, identity, type Matrix, row } from "../../numerics/linear-algebra/matrix.ts";
import { addScaled, scaleBy } from "../../numerics/linear-algebra/vector.ts";
import { concatenate } from "./chains.ts";

/** Directions whose variance is within this factor of the diagonal's are left alone: that much is noise. */
const NEGLIGIBLE = 2;
const RIDGE = 1e-9;

/** Draws with the score at each, both less their own chain's mean. */
export interface CentredDraws {
  points: Matrix;
  scores: Matrix;
}

export function centreEach(chains: Matrix[]): Matrix {
  const centred = chains.map((chain) => {
    const centre = new Float64Array(chain.cols);
    for (let i = 0; i < chain.rows; i++) addScaled(centre, row(chain, i), 1 / chain.rows);
    return chain.data.map((value, at) => value - centre[at % chain.cols]);
  });
  return asRows(concatenate(centred), chains[0].cols);
}

function columnSquares({ rows, cols, data }: Matrix): Float64Array {
  const squares = new Float64Array(cols);
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) squares[j] += data[i * cols + j] ** 2;
  return squares;
}

/** √(var x / var ∇log p) for each coordinate, which is a Gaussian's variance from any two draws. NaN where unknown. */
export function diagonalMetric({ points, scores }: CentredDraws): Float64Array {
  const ofScores = columnSquares(scores);
  return columnSquares(points).map((squares, j) => {
    const variance = Math.sqrt(squares / ofScores[j]);
    return variance > 1e-30 && variance < 1e30 ? variance : Number.NaN;
  });
}

/** f(A) from the eigenvalues and vectors of A, where f is positive. */
function spectral(eigen: Eigen, f: (eigenvalue: number) => number): Matrix {
  const [values, vectors] = [eigen.values, copy(eigen.vectors)];
  for (let i = 0; i < values.length; i++) scaleBy(row(vectors, i), Math.sqrt(f(Math.max(values[i], RIDGE ** 2))));
  return gram(vectors);
}

const between = (outer: Matrix, inner: Matrix): Matrix => multiply(multiply(outer, inner), outer);

/**
 * The Σ for which Σ Cov(∇log p) Σ = Cov(x), in units of `scales`: the covariance of the Gaussian nearest the draws in
 * Fisher divergence (Seyboldt's adaptation for nutpie).
 */
export function fisherCovariance({ points, scores }: CentredDraws, scales: Float64Array): Matrix {
  const dim = points.cols;
  const covariance = (X: Matrix, power: number): Matrix => {
    const factors = scales.map((scale) => scale ** power);
    const scaled = X.data.map((value, at) => value * factors[at % dim]);
    const C = gram(asRows(scaled, dim), 1 / X.rows);
    addToDiagonal(C, RIDGE);
    return C;
  };
  const ofScores = symmetricEigen(covariance(scores, 1));
  const inner = spectral(symmetricEigen(between(spectral(ofScores, Math.sqrt), covariance(points, -1))), Math.sqrt);
  return between(
    spectral(ofScores, (value) => value ** -0.5),
    inner,
  );
}

/** The same as a metric. Undefined where it is hardly better than `diagonal`, or cannot be computed. */
export function denseMetric(draws: CentredDraws, diagonal: Float64Array): Matrix | undefined {
  const dim = diagonal.length;
  const scales = diagonal.map(Math.sqrt);
  let corrected = 0;
  const metric = spectral(symmetricEigen(fisherCovariance(draws, scales)), (value) => {
    if (Math.abs(Math.log(value)) < Math.log(NEGLIGIBLE)) return 1;
    corrected++;
    return Math.min(1e6, Math.max(1e-6, value));
  });
  if (corrected === 0 || !metric.data.every(Number.isFinite)) return undefined;
  for (let i = 0; i < dim; i++) for (let j = 0; j < dim; j++) metric.data[i * dim + j] *= scales[i] * scales[j];
  return metric;
}

export function diagonalMatrix(diagonal: Float64Array): Matrix {
  const A = identity(diagonal.length);
  for (const [j, value] of diagonal.entries()) A.data[j * (diagonal.length + 1)] = value;
  return A;
}

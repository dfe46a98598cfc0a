import { gram } from "../linear-algebra/blas.ts";
import { type Matrix, matrix } from "../linear-algebra/matrix.ts";
import { dot, maximum, scaleBy, sum } from "../linear-algebra/vector.ts";

/** A figure with its standard error. */
export interface Estimate {
  value: number;
  se: number;
}

export function mean(x: ArrayLike<number>): number {
  return sum(x) / x.length;
}

/** The sample variance, with divisor n − 1. */
export function variance(x: ArrayLike<number>): number {
  const centre = mean(x);
  let total = 0;
  for (let i = 0; i < x.length; i++) total += (x[i] - centre) ** 2;
  return total / (x.length - 1);
}

/** The mean of independent values. */
export function estimateMean(x: ArrayLike<number>): Estimate {
  return { value: mean(x), se: Math.sqrt(variance(x) / x.length) };
}

/** Interpolates linearly between order statistics, as R and NumPy do by default. */
export function quantile(x: ArrayLike<number>, p: number): number {
  const sorted = Float64Array.from(x).sort();
  const position = p * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  const above = sorted[Math.ceil(position)];
  return below === above ? below : below + (position % 1) * (above - below);
}

export function median(x: ArrayLike<number>): number {
  return quantile(x, 0.5);
}

/** Weights of mean one from their logs. */
export function weightsFromLogs(logWeights: Float64Array): Float64Array {
  const greatest = maximum(logWeights);
  const weights = new Float64Array(logWeights.length);
  for (let i = 0; i < weights.length; i++) weights[i] = Math.exp(logWeights[i] - greatest);
  scaleBy(weights, weights.length / sum(weights));
  return weights;
}

/** (Σw)² / (n Σw²): 1 for equal weights, 1/n when one holds them all. */
export function relativeEss(weights: Float64Array): number {
  return sum(weights) ** 2 / (weights.length * dot(weights, weights));
}

/** The mean and covariance of the rows of X, with the total weight as divisor. */
export function moments(X: Matrix, weights?: Float64Array): { mean: Float64Array; covariance: Matrix } {
  const { rows, cols, data } = X;
  const total = weights ? sum(weights) : rows;
  const centre = new Float64Array(cols);
  for (let i = 0; i < rows; i++) {
    const share = (weights ? weights[i] : 1) / total;
    for (let j = 0; j < cols; j++) centre[j] += share * data[i * cols + j];
  }
  const centred = matrix(rows, cols);
  for (let i = 0; i < rows; i++) {
    const root = weights ? Math.sqrt(weights[i]) : 1;
    for (let j = 0; j < cols; j++) centred.data[i * cols + j] = root * (data[i * cols + j] - centre[j]);
  }
  return { mean: centre, covariance: gram(centred, 1 / total) };
}

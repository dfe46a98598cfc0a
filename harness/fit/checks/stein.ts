import { matrix, row } from "../../../numerics/linear-algebra/matrix.ts";
import type { WeighedDraws } from "./importance.ts";
import { columnMoments, type Spread } from "./spread.ts";

const STANDARD_ERRORS = 3;

/** The most that Stein's identity moves a mean (in sds) or an sd (as a share) beyond what the weights do. */
export interface SteinExcess {
  largest: number;
  /** The same, after three standard errors are taken off each. */
  significant: number;
}

/**
 * Stein's identity, E_p[f ∇log p + ∇f] = 0, tried under q for f = 1 and f = x − m. With e = ∇log p − ∇log q and Σ the
 * draws' covariance, p's mean is about m + E_q[Σe], and its variances exceed q's by about E_q[Σe ⊙ (x − m)].
 * Where q covers p the weights find the same shifts. Where q stops short, log p still climbs at its edge, which
 * the gradients show and the weights cannot.
 */
export function steinExcess({ points, scoreErrors, shifts }: WeighedDraws, spread: Spread): SteinExcess {
  const { rows, cols } = scoreErrors;
  const terms = matrix(rows, cols);
  const excess = { largest: 0, significant: 0 };
  function compare(byWeights: Float64Array): void {
    const { mean, sd } = columnMoments(terms);
    for (let j = 0; j < cols; j++) {
      const difference = Math.abs(mean[j] - byWeights[j]);
      excess.largest = Math.max(excess.largest, difference);
      excess.significant = Math.max(excess.significant, difference - (STANDARD_ERRORS * sd[j]) / Math.sqrt(rows));
    }
  }
  for (let i = 0; i < rows; i++) {
    const term = row(terms, i);
    spread.newtonStep(row(scoreErrors, i), term);
    for (let j = 0; j < cols; j++) term[j] /= spread.sd[j];
  }
  compare(shifts.mean);
  for (let i = 0; i < rows; i++) {
    const [term, point] = [row(terms, i), row(points, i)];
    for (let j = 0; j < cols; j++) term[j] *= (point[j] - spread.mean[j]) / (2 * spread.sd[j]);
  }
  compare(shifts.sd);
  return excess;
}

import { gram, multiply } from "../numerics/blas.ts";
import { cholesky, symmetricEigen } from "../numerics/factorisations.ts";
import { addToDiagonal, asRows, type Matrix } from "../numerics/matrix.ts";
import { moments } from "../numerics/statistics.ts";
import { Gaussian } from "./gaussian.ts";

/**
 * The match step of batch and match (Cai et al. 2024), from B×D draws of q, as their whitened coordinates `noise`, and
 * the target's `scores` at them. Undefined when rounding or overflow leaves no valid covariance.
 *
 * The step commutes with affine maps, so it is taken where μ = 0 and Σ = I. Units then never meet, and no jitter is
 * needed.
 */
export function bamUpdate(q: Gaussian, draws: { noise: Matrix; scores: Matrix }, lambda: number): Gaussian | undefined {
  const { mean: zBar, covariance: C } = moments(draws.noise);
  const { mean: gBar, covariance: Gamma } = moments(asRows(q.whitenScores(draws.scores.data), q.dim));
  const omega = lambda / (1 + lambda);
  const U = scaleAndAddOuter(Gamma, lambda, gBar, omega);
  const V = scaleAndAddOuter(C, lambda, zBar, omega);
  addToDiagonal(V, 1);
  const Sigma = solveQuadratic(U, V);
  if (!Sigma) return undefined;
  const mu = multiply(asRows(gBar, q.dim), Sigma).data;
  for (let j = 0; j < q.dim; j++) mu[j] = omega * (mu[j] + zBar[j]);
  const inner = Gaussian.fromCovariance(mu, Sigma);
  const next = inner && q.compose(inner);
  return next?.isFinite ? next : undefined;
}

/** A ← scale × A + weight × vvᵀ */
function scaleAndAddOuter(A: Matrix, scale: number, v: Float64Array, weight: number): Matrix {
  const { rows: n, data } = A;
  for (let i = 0; i < n; i++)
    for (let j = 0; j < n; j++) data[i * n + j] = scale * data[i * n + j] + weight * v[i] * v[j];
  return A;
}

/** Σ with ΣUΣ + Σ = V. With V = LLᵀ and LᵀUL = Q diag(e) Qᵀ, it is LQ diag(2/(1+√(1+4e))) QᵀLᵀ. */
function solveQuadratic(U: Matrix, V: Matrix): Matrix | undefined {
  const L = cholesky(V);
  if (!L) return undefined;
  const { values: e, vectors: Qt } = symmetricEigen(multiply(L, multiply(U, L), { transposeA: true }));
  const { rows: n, data } = Qt;
  for (let i = 0; i < n; i++) {
    const root = Math.sqrt(2 / (1 + Math.sqrt(1 + 4 * Math.max(0, e[i]))));
    for (let j = 0; j < n; j++) data[i * n + j] *= root;
  }
  return gram(multiply(Qt, L, { transposeB: true }));
}

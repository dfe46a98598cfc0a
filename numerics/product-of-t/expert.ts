import { gram, multiply } from "../linear-algebra/blas.ts";
import { symmetricEigen } from "../linear-algebra/factorisations.ts";
import { copy, type Matrix, matrix, row, transpose } from "../linear-algebra/matrix.ts";
import { addScaled, allFinite, dot } from "../linear-algebra/vector.ts";

/**
 * The expert [1 + (z−μ)ᵀΛ(z−μ)]⁻¹ of the paper's equation 4, held as [1 + ‖Uz − b‖²]⁻¹ so that a singular Λ costs only
 * its rank.
 */
export interface Expert {
  /** U, rank × D, with Λ = UᵀU. */
  readonly factor: Matrix;
  /** b = Uμ. */
  readonly offset: Float64Array;
}

/** Eigenvalues below this share of the largest are rounding error. */
const NEGLIGIBLE = 1e-13;

/** The expert at μ whose inverse scale is Λ's symmetric part, with negative eigenvalues clipped to zero. */
export function expertAt(mu: Float64Array, Lambda: Matrix): Expert {
  const dim = mu.length;
  if (Lambda.rows !== dim || Lambda.cols !== dim) {
    throw new RangeError(`an expert in ${dim} dimensions needs a ${dim}×${dim} inverse scale`);
  }
  if (!allFinite(mu) || !allFinite(Lambda.data)) throw new RangeError("an expert's location and scale must be finite");
  const flipped = transpose(Lambda).data;
  const symmetric = matrix(
    dim,
    dim,
    Lambda.data.map((value, i) => 0.5 * (value + flipped[i])),
  );
  // Only clipping depends on the units. A semidefinite matrix is factored at unit diagonal, which keeps its small scales.
  const scales = Float64Array.from(mu, (_, i) => Math.sqrt(Math.abs(symmetric.data[i * dim + i])) || 1);
  const balanced = rootOfPositivePart(symmetric, scales);
  const { factor } = balanced.clipped ? rootOfPositivePart(symmetric, scales.fill(1)) : balanced;
  return expertFromFactor(mu, factor);
}

/** The expert at μ with Λ = UᵀU. A single row makes a rank-one expert. */
export function expertFromFactor(mu: Float64Array, factor: Matrix): Expert {
  return { factor, offset: Float64Array.from({ length: factor.rows }, (_, i) => dot(row(factor, i), mu)) };
}

function rootOfPositivePart(A: Matrix, scales: Float64Array): { factor: Matrix; clipped: boolean } {
  const dim = A.rows;
  const scaled = copy(A);
  for (let i = 0; i < dim; i++) for (let j = 0; j < dim; j++) scaled.data[i * dim + j] /= scales[i] * scales[j];
  const { values, vectors } = symmetricEigen(scaled);
  const noise = NEGLIGIBLE * Math.max(values[dim - 1], -values[0]);
  const rank = values.filter((value) => value > noise).length;
  const factor = matrix(rank, dim);
  for (let r = 0; r < rank; r++) {
    const i = dim - 1 - r;
    for (let j = 0; j < dim; j++)
      factor.data[r * dim + j] = Math.sqrt(values[i]) * vectors.data[i * dim + j] * scales[j];
  }
  return { factor, clipped: values[0] < -noise };
}

/** Λ */
export function precisionOf(expert: Expert): Matrix {
  return gram(expert.factor);
}

/** μ. A singular expert peaks on a whole subspace, and this is the point of it nearest the origin. */
export function locationOf({ factor, offset }: Expert): Float64Array {
  const combination = matrix(1, factor.rows);
  if (factor.rows > 0) {
    const { values, vectors } = symmetricEigen(multiply(factor, factor, { transposeB: true }));
    values.forEach((value, i) => {
      if (value <= NEGLIGIBLE * values[factor.rows - 1]) return;
      addScaled(combination.data, row(vectors, i), dot(row(vectors, i), offset) / value);
    });
  }
  return multiply(combination, factor).data;
}

/** The same expert as a function of x, where z = shift + Ax. */
export function substitute({ factor, offset }: Expert, shift: Float64Array, A: Matrix): Expert {
  return { factor: multiply(factor, A), offset: offset.map((b, i) => b - dot(row(factor, i), shift)) };
}

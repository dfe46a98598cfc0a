import { gemm, multiply } from "./blas.ts";
import type { Matrix } from "./matrix.ts";

/**
 * A covariance AAᵀ in O(D) memory: A = diag(scales) (I + Uᵀ diag(stretches − 1) U), where the few rows of U, the
 * `directions`, are orthonormal.
 */
export interface LowRankFactor {
  readonly scales: Float64Array;
  readonly directions: Matrix;
  readonly stretches: Float64Array;
}

/** Multiplies each row of X by (I + Uᵀ diag(stretches − 1) U) raised to `power`. */
export function stretchRows(X: Matrix, { directions, stretches }: LowRankFactor, power: number): void {
  if (stretches.length === 0) return;
  const along = multiply(X, directions, { transposeB: true });
  scaleColumns(
    along,
    stretches.map((stretch) => stretch ** power - 1),
  );
  gemm(X, along, directions, { beta: 1 });
}

/** Multiplies column j of X by factors[j]. */
export function scaleColumns({ rows, cols, data }: Matrix, factors: Float64Array): void {
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) data[i * cols + j] *= factors[j];
}

import { gemm } from "./blas.ts";
import { type Matrix, matrix, row, rowRange } from "./matrix.ts";
import { norm, scaleBy } from "./vector.ts";

/** A row that keeps less than this share of its length lies in the span of those before it. */
const DEPENDENT = 1e-12;

/** An orthonormal basis of the span of A's rows, a vector a row, by Gram–Schmidt. */
export function orthonormalRows(A: Matrix): Matrix {
  const basis = matrix(Math.min(A.rows, A.cols), A.cols);
  let rank = 0;
  for (let i = 0; i < A.rows && rank < basis.rows; i++) {
    const [found, next, overlaps] = [rowRange(basis, 0, rank), rowRange(basis, rank, rank + 1), matrix(1, rank)];
    next.data.set(row(A, i));
    const length = norm(next.data);
    // The second pass removes what rounding left of the first.
    for (let pass = 0; pass < 2 && rank > 0; pass++) {
      gemm(overlaps, next, found, { transposeB: true });
      gemm(next, overlaps, found, { alpha: -1, beta: 1 });
    }
    const rest = norm(next.data);
    if (!(rest > DEPENDENT * length)) continue;
    scaleBy(next.data, 1 / rest);
    rank++;
  }
  return rowRange(basis, 0, rank);
}

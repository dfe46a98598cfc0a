import { clearUpper, copy, type Matrix, matrix, mirrorLower } from "./matrix.ts";
import { routine } from "./openblas.ts";
import { allFinite } from "./vector.ts";

// LAPACK reads a row-major lower triangle as a column-major upper one, which spares LAPACKE's transposed copies.
const COLUMN_MAJOR = 102;
const UPPER = "U".charCodeAt(0);
const WITH_VECTORS = "V".charCodeAt(0);

/** Up to this size a plain loop is faster than the call. */
const TINY = 12;

const dpotrf = routine("LAPACKE_dpotrf_work", "icipi");
const dsytrd = routine("LAPACKE_dsytrd_work", "icipippppi");
const dorgtr = routine("LAPACKE_dorgtr_work", "icipippi");
const dsyevd = routine("LAPACKE_dsyevd", "iccipip");

function checkSquare(A: Matrix): void {
  if (A.rows !== A.cols || A.data.length < A.rows * A.cols) {
    throw new RangeError(`expected a square matrix, not ${A.rows}×${A.cols} in ${A.data.length} values`);
  }
}

/** Overwrites A's lower triangle with L, where A = LLᵀ, and reads no other part. False when A is not positive definite. */
export function choleskyInPlace(A: Matrix): boolean {
  checkSquare(A);
  const { rows: n, data } = A;
  if (n > TINY) return dpotrf()(COLUMN_MAJOR, UPPER, n, data, n) === 0 && Number.isFinite(logDiagonal(A));
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = data[i * n + j];
      for (let k = 0; k < j; k++) rest -= data[i * n + k] * data[j * n + k];
      if (j < i) data[i * n + j] = rest / data[j * n + j];
      else if (rest > 0 && rest < Infinity) data[i * n + i] = Math.sqrt(rest);
      else return false;
    }
  }
  return true;
}

/** Overwrites the lower triangle of a whole symmetric A with L, where A = LᵀL. False when A is not positive definite. */
export function upperCholeskyInPlace(A: Matrix): boolean {
  // It is the usual factorisation with the coordinates in reverse order.
  A.data.reverse();
  if (!choleskyInPlace(A)) return false;
  mirrorLower(A);
  A.data.reverse();
  return true;
}

/** The lower triangular L with A = LLᵀ, or undefined when A is not positive definite. */
export function cholesky(A: Matrix): Matrix | undefined {
  const L = copy(A);
  if (!choleskyInPlace(L)) return undefined;
  clearUpper(L);
  return L;
}

/** Σ log(scale × Lᵢᵢ), the log determinant of a triangular matrix. */
export function logDiagonal(L: Matrix, scale = 1): number {
  let total = 0;
  // One logarithm serves all the entries whose product stays well in range.
  let product = 1;
  for (let i = 0; i < L.rows; i++) {
    const entry = scale * L.data[i * L.cols + i];
    const next = product * entry;
    if (next > 1e-150 && next < 1e150) product = next;
    else total += Math.log(entry);
  }
  return total + Math.log(product);
}

/** x ← L⁻¹x */
export function forwardSubstitute(L: Matrix, x: Float64Array): void {
  const { rows: n, data } = L;
  for (let i = 0; i < n; i++) {
    let rest = x[i];
    for (let j = 0; j < i; j++) rest -= data[i * n + j] * x[j];
    x[i] = rest / data[i * n + i];
  }
}

/** x ← L⁻ᵀx */
export function backSubstitute(L: Matrix, x: Float64Array): void {
  const { rows: n, data } = L;
  for (let i = n - 1; i >= 0; i--) {
    const solved = x[i] / data[i * n + i];
    x[i] = solved;
    for (let j = 0; j < i; j++) x[j] -= data[i * n + j] * solved;
  }
}

export interface Eigen {
  /** Ascending. */
  values: Float64Array;
  /** A unit eigenvector a row. */
  vectors: Matrix;
}

/** The eigenvalues and vectors of a symmetric matrix, from its lower triangle. All NaN when A is not finite. */
export function symmetricEigen(A: Matrix): Eigen {
  checkSquare(A);
  const vectors = copy(A);
  const values = new Float64Array(A.rows);
  if (!allFinite(A.data) || dsyevd()(COLUMN_MAJOR, WITH_VECTORS, UPPER, A.rows, vectors.data, A.rows, values) !== 0) {
    values.fill(Number.NaN);
    vectors.data.fill(Number.NaN);
  }
  return { values, vectors };
}

/** A = QᵀTQ with T tridiagonal, for one symmetric matrix of a given size after another. */
export class Tridiagonal {
  /** Q */
  readonly basis: Matrix;
  readonly diagonal: Float64Array;
  /** Entry i lies between rows i and i + 1 of T. */
  readonly beside: Float64Array;
  private readonly reflectors: Float64Array;
  private readonly work: Float64Array;

  constructor(size: number) {
    this.basis = matrix(size, size);
    this.diagonal = new Float64Array(size);
    this.beside = new Float64Array(size);
    this.reflectors = new Float64Array(size);
    this.work = new Float64Array(32 * size);
  }

  reduce(A: Matrix): void {
    const { diagonal, beside, reflectors, work } = this;
    const { rows: n, data } = this.basis;
    data.set(A.data);
    dsytrd()(COLUMN_MAJOR, UPPER, n, data, n, diagonal, beside, reflectors, work, work.length);
    dorgtr()(COLUMN_MAJOR, UPPER, n, data, n, reflectors, work, work.length);
  }
}

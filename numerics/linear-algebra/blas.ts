import { type Matrix, matrix, mirrorLower } from "./matrix.ts";
import { routine } from "./openblas.ts";

const [ROW_MAJOR, PLAIN, TRANSPOSED, LOWER, NON_UNIT, RIGHT] = [101, 111, 112, 122, 131, 142];

const dgemm = routine("cblas_dgemm", "iiiiiidpipidpi");
const sgemm = routine("cblas_sgemm", "iiiiiifpipifpi");
const dsyrk = routine("cblas_dsyrk", "iiiiidpidpi");
const dtrmm = routine("cblas_dtrmm", "iiiiiiidpipi");
const dtrsm = routine("cblas_dtrsm", "iiiiiiidpipi");

export interface ProductOptions {
  transposeA?: boolean;
  transposeB?: boolean;
  alpha?: number;
  beta?: number;
}

type AnyMatrix = Matrix<Float64Array | Float32Array>;

function checkLength(A: AnyMatrix, like: AnyMatrix): void {
  if (A.data.length < A.rows * A.cols || A.data.BYTES_PER_ELEMENT !== like.data.BYTES_PER_ELEMENT) {
    throw new RangeError(`the buffer of a ${A.rows}×${A.cols} matrix is too short or of the wrong precision`);
  }
}

/** C = alpha × AB + beta × C, in the matrices' own precision. */
export function gemm<M extends AnyMatrix>(C: M, A: M, B: M, options: ProductOptions = {}): M {
  const { transposeA = false, transposeB = false, alpha = 1, beta = 0 } = options;
  const m = transposeA ? A.cols : A.rows;
  const k = transposeA ? A.rows : A.cols;
  const n = transposeB ? B.rows : B.cols;
  const inner = transposeB ? B.cols : B.rows;
  if (k !== inner || C.rows !== m || C.cols !== n) {
    throw new RangeError(`cannot multiply ${m}×${k} by ${inner}×${n} into ${C.rows}×${C.cols}`);
  }
  checkLength(A, C);
  checkLength(B, C);
  checkLength(C, C);
  if (m === 0 || n === 0) return C;
  const call = C.data instanceof Float32Array ? sgemm() : dgemm();
  const opA = transposeA ? TRANSPOSED : PLAIN;
  const opB = transposeB ? TRANSPOSED : PLAIN;
  call(ROW_MAJOR, opA, opB, m, n, k, alpha, A.data, A.cols || 1, B.data, B.cols || 1, beta, C.data, n);
  return C;
}

/** AB as a new matrix. */
export function multiply(A: Matrix, B: Matrix, options: Omit<ProductOptions, "beta"> = {}): Matrix {
  const C = matrix(options.transposeA ? A.cols : A.rows, options.transposeB ? B.rows : B.cols);
  return gemm(C, A, B, options);
}

/** The lower triangle of C = alpha × AᵀA + beta × C. */
export function syrk(C: Matrix, A: Matrix, { alpha = 1, beta = 0 } = {}): Matrix {
  if (C.rows !== A.cols || C.cols !== A.cols) {
    throw new RangeError(`the Gram matrix of ${A.cols} columns does not fit ${C.rows}×${C.cols}`);
  }
  checkLength(A, C);
  checkLength(C, C);
  if (A.cols > 0) dsyrk()(ROW_MAJOR, LOWER, TRANSPOSED, A.cols, A.rows, alpha, A.data, A.cols, beta, C.data, C.cols);
  return C;
}

/** The lower triangle of C = AAᵀ. */
export function rowGram(C: Matrix, A: Matrix): Matrix {
  if (C.rows !== A.rows || C.cols !== A.rows) {
    throw new RangeError(`the Gram matrix of ${A.rows} rows does not fit ${C.rows}×${C.cols}`);
  }
  checkLength(A, C);
  checkLength(C, C);
  if (A.rows > 0) dsyrk()(ROW_MAJOR, LOWER, PLAIN, A.rows, A.cols, 1, A.data, A.cols || 1, 0, C.data, C.cols);
  return C;
}

/** scale × AᵀA as a new matrix. */
export function gram(A: Matrix, scale = 1): Matrix {
  const C = syrk(matrix(A.cols, A.cols), A, { alpha: scale });
  mirrorLower(C);
  return C;
}

function checkFactor(L: Matrix, X: Matrix): void {
  if (L.rows !== L.cols || X.cols !== L.rows) {
    throw new RangeError(`a ${L.rows}×${L.cols} factor does not fit rows of ${X.cols}`);
  }
  checkLength(L, X);
  checkLength(X, X);
}

/** Replaces X by XL, reading only L's lower triangle. */
export function timesLower(X: Matrix, L: Matrix): Matrix {
  checkFactor(L, X);
  if (X.data.length > 0)
    dtrmm()(ROW_MAJOR, RIGHT, LOWER, PLAIN, NON_UNIT, X.rows, X.cols, 1, L.data, L.cols, X.data, X.cols);
  return X;
}

/** Replaces each row x of X by L⁻¹x, or by L⁻ᵀx when `transposed`. L is lower triangular. */
export function solveRows(L: Matrix, X: Matrix, { transposed = false } = {}): Matrix {
  checkFactor(L, X);
  if (X.data.length === 0) return X;
  const op = transposed ? PLAIN : TRANSPOSED;
  dtrsm()(ROW_MAJOR, RIGHT, LOWER, op, NON_UNIT, X.rows, X.cols, 1, L.data, L.cols, X.data, X.cols);
  return X;
}

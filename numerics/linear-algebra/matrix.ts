/** A dense row-major matrix. A batch of points has a point a row. */
export interface Matrix<Data extends Float64Array | Float32Array = Float64Array> {
  readonly rows: number;
  readonly cols: number;
  readonly data: Data;
}

/** A matrix of zeros, or a view of `data`. */
export function matrix(rows: number, cols: number, data: Float64Array = new Float64Array(rows * cols)): Matrix {
  if (data.length !== rows * cols) throw new RangeError(`${data.length} values do not fill a ${rows}×${cols} matrix`);
  return { rows, cols, data };
}

/** A view of float32 values, from `start` on, as a matrix. */
export function floatBlock(data: Float32Array, start: number, rows: number, cols: number): Matrix<Float32Array> {
  return { rows, cols, data: data.subarray(start, start + rows * cols) };
}

/** A view of a batch of points as a matrix. */
export function asRows(points: Float64Array, dim: number): Matrix {
  const rows = points.length / dim;
  if (!Number.isInteger(rows)) throw new RangeError(`${points.length} values are not whole points of dimension ${dim}`);
  return { rows, cols: dim, data: points };
}

export function fromRows(rows: readonly (readonly number[])[]): Matrix {
  return matrix(rows.length, rows[0]?.length ?? 0, Float64Array.from(rows.flat()));
}

export function toRows(A: Matrix): number[][] {
  return Array.from({ length: A.rows }, (_, i) => Array.from(row(A, i)));
}

export function identity(size: number, scale = 1): Matrix {
  const I = matrix(size, size);
  addToDiagonal(I, scale);
  return I;
}

export function copy(A: Matrix): Matrix {
  return matrix(A.rows, A.cols, A.data.slice());
}

/** A view of row `i`. It allocates, so hot loops index `data` instead. */
export function row(A: Matrix, i: number): Float64Array {
  return A.data.subarray(i * A.cols, (i + 1) * A.cols);
}

/** A view of the rows from `start` up to `end`. */
export function rowRange(A: Matrix, start: number, end: number): Matrix {
  return matrix(end - start, A.cols, A.data.subarray(start * A.cols, end * A.cols));
}

/** A copy of the given rows, in the given order. */
export function pickRows(A: Matrix, indices: ArrayLike<number>): Matrix {
  const { cols, data } = A;
  const picked = matrix(indices.length, cols);
  for (let i = 0; i < indices.length; i++) {
    for (let j = 0; j < cols; j++) picked.data[i * cols + j] = data[indices[i] * cols + j];
  }
  return picked;
}

export function transpose(A: Matrix): Matrix {
  const T = matrix(A.cols, A.rows);
  for (let i = 0; i < A.rows; i++) for (let j = 0; j < A.cols; j++) T.data[j * A.rows + i] = A.data[i * A.cols + j];
  return T;
}

export function addToDiagonal(A: Matrix, value: number): void {
  for (let i = 0; i < A.rows; i++) A.data[i * A.cols + i] += value;
}

/** Adds `scale` × `vector` to every row. */
export function addToRows(A: Matrix, vector: Float64Array, scale = 1): void {
  const { rows, cols, data } = A;
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) data[i * cols + j] += scale * vector[j];
}

/** Copies the lower triangle of a square matrix over its upper one. */
export function mirrorLower(A: Matrix): void {
  const { rows, data } = A;
  for (let i = 0; i < rows; i++) for (let j = 0; j < i; j++) data[j * rows + i] = data[i * rows + j];
}

/** Zeroes a square matrix above its diagonal. */
export function clearUpper({ rows, data }: Matrix): void {
  for (let i = 0; i < rows; i++) for (let j = i + 1; j < rows; j++) data[i * rows + j] = 0;
}

import { expect, test } from "vitest";
import { gemm, gram, multiply, solveRows } from "../../../numerics/linear-algebra/blas.ts";
import {
  backSubstitute,
  cholesky,
  forwardSubstitute,
  symmetricEigen,
} from "../../../numerics/linear-algebra/factorisations.ts";
import { copy, fromRows, identity, matrix, row, toRows, transpose } from "../../../numerics/linear-algebra/matrix.ts";
import { Random } from "../../../numerics/random/random.ts";
import { expectClose } from "../../support/close.ts";

const random = (rows, cols) => matrix(rows, cols, new Random(rows, cols).normals(new Float64Array(rows * cols)));

test("products match a literal one in every transposition and in single precision", () => {
  const A = fromRows([
    [1, 2, 3],
    [4, 5, 6],
  ]);
  const B = fromRows([
    [1, 0],
    [2, 1],
    [0, -1],
  ]);
  const expected = [
    [5, -1],
    [14, -1],
  ];
  expect(toRows(multiply(A, B))).toEqual(expected);
  expect(toRows(multiply(transpose(A), transpose(B), { transposeA: true, transposeB: true }))).toEqual(expected);
  const single = (M) => ({ ...M, data: Float32Array.from(M.data) });
  expect([...gemm(single(matrix(2, 2)), single(A), single(B)).data]).toEqual(expected.flat());
});

test("shapes and lengths are checked before the native call", () => {
  expect(() => multiply(random(2, 3), random(2, 3))).toThrow("cannot multiply");
  expect(() => multiply({ rows: 9, cols: 3, data: new Float64Array(3) }, random(3, 3))).toThrow("too short");
});

test.each([3, 40])("factorisations rebuild a matrix of size %i", (n) => {
  const A = gram(random(2 * n, n));
  const L = cholesky(A);
  expectClose(multiply(L, L, { transposeB: true }).data, A.data, 1e-10);
  expectClose(solveRows(L, solveRows(L, copy(A)), { transposed: true }).data, identity(n).data, 1e-10);
  const x = row(A, 1).slice();
  forwardSubstitute(L, x);
  backSubstitute(L, x);
  expectClose(x, row(identity(n), 1), 1e-10);
  const { values, vectors } = symmetricEigen(A);
  expectClose(
    multiply(vectors, A).data,
    vectors.data.map((v, i) => v * values[Math.floor(i / n)]),
    1e-9,
  );
  expect(cholesky(identity(n, -1))).toBeUndefined();
  expect(cholesky(identity(n, Number.NaN))).toBeUndefined();
});

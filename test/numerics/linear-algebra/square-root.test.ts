import { expect, test } from "vitest";
import { gram, multiply } from "../../../numerics/linear-algebra/blas.ts";
import { addToDiagonal, identity, matrix } from "../../../numerics/linear-algebra/matrix.ts";
import { rootByEigenvectors, SquareRoot } from "../../../numerics/linear-algebra/square-root.ts";
import { maximum } from "../../../numerics/linear-algebra/vector.ts";
import { Random } from "../../../numerics/random/random.ts";
import { expectClose } from "../../support/close.ts";

test.each([
  [3, 5, 1],
  [12, 30, 1e-3],
  [50, 128, 1],
  [50, 4, 1e4],
  [40, 60, 1e9],
])("a root of size %i, from %i rows of scale %d, squares to its matrix", (size, rows, scale) => {
  const A = gram(matrix(rows, size, new Random("root").normals(new Float64Array(rows * size))), scale);
  addToDiagonal(A, 1);
  const root = new SquareRoot(size).of(A);
  const relative = ({ data }, to) => data.map((value) => value / maximum(to.data));
  expectClose(relative(multiply(root, root), A), relative(A, A), 1e-11);
  expectClose(relative(root, root), relative(rootByEigenvectors(A), root), 1e-10);
});

test("the identity is its own root, and a matrix that is not finite has none", () => {
  const squareRoot = new SquareRoot(20);
  expectClose(squareRoot.of(identity(20)).data, identity(20).data, 1e-12);
  expect(squareRoot.of(identity(20, Infinity)).data.every(Number.isNaN)).toBe(true);
});

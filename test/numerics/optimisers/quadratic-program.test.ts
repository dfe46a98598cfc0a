import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { gram } from "../../../numerics/linear-algebra/blas.ts";
import { addToDiagonal, fromRows, identity, matrix } from "../../../numerics/linear-algebra/matrix.ts";
import { sum } from "../../../numerics/linear-algebra/vector.ts";
import { solveNonnegative } from "../../../numerics/optimisers/quadratic-program.ts";
import { Random } from "../../../numerics/random/random.ts";
import { expectClose } from "../../support/close.ts";

/** A least-squares problem whose columns may be copies of each other but for `jitter`, on scales up to 10^±`decades`. */
function problem({ seed, size, rows, jitter, decades, ridge }) {
  const rng = new Random("program", seed);
  const A = matrix(rows, size, rng.normals(new Float64Array(rows * size)));
  for (let k = 0; k < size; k++) {
    const original = jitter !== undefined && k % 2 === 1 ? rng.integer(k) : undefined;
    const scale = 10 ** (decades * (2 * rng.uniform() - 1));
    for (let i = 0; i < rows; i++) {
      const at = i * size;
      A.data[at + k] =
        original === undefined ? scale * A.data[at + k] : A.data[at + original] * (1 + jitter * rng.normal());
    }
  }
  const y = rng.normals(new Float64Array(rows));
  const G = gram(A);
  addToDiagonal(G, ridge);
  const h = Float64Array.from({ length: size }, (_, k) => sum(y.map((value, i) => value * A.data[i * size + k])));
  const start = h.map(() => (rng.uniform() < 0.5 ? 0 : 3 * rng.uniform()));
  return { G, h, start };
}

/** The Karush–Kuhn–Tucker conditions: one multiplier equals the gradient where x > 0, and is at most it elsewhere. */
function expectOptimal(G, h, minSum, x) {
  let floor = 0;
  let ceiling = sum(x) > minSum * (1 + 1e-9) ? 0 : Infinity;
  h.forEach((_, i) => {
    const terms = x.map((value, j) => G.data[i * h.length + j] * value);
    const gradient = sum(terms) - h[i];
    const slack = 1e-9 * (sum(terms.map(Math.abs)) + Math.abs(h[i]));
    ceiling = Math.min(ceiling, gradient + slack);
    if (x[i] > 0) floor = Math.max(floor, gradient - slack);
  });
  expect(Math.min(...x)).toBeGreaterThanOrEqual(0);
  expect(sum(x)).toBeGreaterThanOrEqual(minSum * (1 - 1e-9));
  expect(floor).toBeLessThanOrEqual(ceiling);
}

describe("the quadratic program", () => {
  it("projects onto the constraints when G is the identity", () => {
    const h = Float64Array.of(1, -2, 0.5);
    expectClose(solveNonnegative(identity(3), h), [1, 0, 0.5], 1e-12);
    expectClose(solveNonnegative(identity(3), h, { minSum: 2.5 }), [1.5, 0, 1], 1e-12);
    expectClose(solveNonnegative(identity(3), h, { minSum: 8.5 }), [4, 1, 3.5], 1e-12);
    expect([...solveNonnegative(identity(2), Float64Array.of(-1, -1))]).toEqual([0, 0]);
  });

  it("meets the optimality conditions, cold or warm, with duplicates, few rows and scales far apart", () => {
    const cases = fc.record({
      seed: fc.nat(),
      size: fc.integer({ min: 1, max: 30 }),
      rows: fc.integer({ min: 1, max: 50 }),
      jitter: fc.constantFrom(undefined, 0, 1e-12, 1e-8, 1e-4),
      decades: fc.constantFrom(0, 2, 5),
      ridge: fc.constantFrom(1, 1e-2, 1e-6),
      minSum: fc.constantFrom(0, 1.5, 25.5),
      warm: fc.boolean(),
    });
    const optimal = fc.property(cases, (given) => {
      const { G, h, start } = problem(given);
      const { minSum } = given;
      expectOptimal(G, h, minSum, solveNonnegative(G, h, { minSum, start: given.warm ? start : undefined }));
    });
    fc.assert(optimal, { seed: 1, numRuns: 1500 });
  });

  it("solves 1,000 variables, half of them near-duplicates, and stays put when started at the solution", () => {
    const { G, h } = problem({ seed: 0, size: 1000, rows: 600, jitter: 1e-7, decades: 1, ridge: 0.01 });
    const x = solveNonnegative(G, h, { minSum: 25.5 });
    expectOptimal(G, h, 25.5, x);
    expectClose(solveNonnegative(G, h, { minSum: 25.5, start: x }), x, 1e-6);
  });

  it("refuses a program that is not finite or has the wrong shape", () => {
    expect(() => solveNonnegative(fromRows([[Number.NaN]]), Float64Array.of(1))).toThrow(/finite/);
    expect(() => solveNonnegative(fromRows([[0]]), Float64Array.of(1))).toThrow(/positive diagonal/);
    expect(() => solveNonnegative(identity(2), Float64Array.of(1))).toThrow(/1×1/);
  });
});

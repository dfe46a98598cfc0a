import { expect, test } from "vitest";
import { minimise } from "../../../numerics/optimisers/lbfgs.ts";
import { expectClose } from "../../support/close.ts";

function valleys(x, gradient) {
  let total = 0;
  for (let i = 0; i < x.length; i += 2) {
    const off = x[i + 1] - x[i] ** 2;
    total += 100 * off ** 2 + (1 - x[i]) ** 2;
    gradient[i] = -400 * off * x[i] - 2 * (1 - x[i]);
    gradient[i + 1] = 200 * off;
  }
  return total;
}
const classicStart = (size) => Float64Array.from({ length: size }, (_, i) => (i % 2 ? 1 : -1.2));

test.each([2, 10_000])("solves Rosenbrock's problem in %i dimensions within 100 calls", (size) => {
  const { x, converged } = minimise(valleys, classicStart(size), { maxCalls: 100 });
  expect(converged).toBe(true);
  expectClose(x, new Float64Array(size).fill(1), 1e-6);
});

test("keeps to any count of calls, and returns the value and gradient of the point that it returns", () => {
  for (let maxCalls = 1; maxCalls < 25; maxCalls++) {
    let calls = 0;
    const counted = (x, gradient) => {
      calls++;
      return valleys(x, gradient);
    };
    const result = minimise(counted, classicStart(2), { maxCalls });
    const gradient = new Float64Array(2);
    expect([calls, result.calls, result.converged]).toEqual([maxCalls, maxCalls, false]);
    expect(result.value).toBe(valleys(result.x, gradient));
    expect(result.gradient).toEqual(gradient);
  }
});

test.each([Infinity, -Infinity, Number.NaN])("backs away from %d", (outside) => {
  const barrier = ([x], gradient) => {
    gradient[0] = 1000 - 1 / x;
    return x > 0 ? 1000 * x - Math.log(x) : outside;
  };
  expect(minimise(barrier, Float64Array.of(0.5), { maxCalls: 100 }).x[0]).toBeCloseTo(0.001, 8);
  expect(minimise(barrier, Float64Array.of(-1), { maxCalls: 100 })).toMatchObject({ value: Infinity, calls: 1 });
});

test("stops at once at a stationary point", () => {
  expect(minimise(valleys, Float64Array.of(1, 1), { maxCalls: 9 })).toMatchObject({ calls: 1, converged: true });
});

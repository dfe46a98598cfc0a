import { expect } from "vitest";

/** Every value is within `tolerance` of the expected one: absolutely below 1, relatively above. */
export function expectClose(actual, expected, tolerance) {
  expect(actual.length).toBe(expected.length);
  let worst = 0;
  for (let i = 0; i < expected.length; i++) {
    worst = Math.max(worst, Math.abs(actual[i] - expected[i]) / Math.max(1, Math.abs(expected[i])));
  }
  expect(worst).toBeLessThanOrEqual(tolerance);
}

/** The gradient of `f` at `x` by central differences. */
export function differences(f, x, step = 1e-5) {
  const at = (i, shift) => f(x.map((value, j) => (j === i ? value + shift : value)));
  return Float64Array.from(x, (_, i) => (at(i, step) - at(i, -step)) / (2 * step));
}

import { expect, test } from "vitest";
import { studentQuantile, studentTail } from "../../../numerics/distributions/student-tail.ts";

test("the tail matches the closed forms for one and two degrees of freedom, far out too", () => {
  for (const t of [-3, 0, 0.5, 2, 1e3]) {
    const root = Math.sqrt(2 + t * t);
    expect(studentTail(t, 1) / (Math.atan2(1, t) / Math.PI)).toBeCloseTo(1, 6);
    expect(studentTail(t, 2) * root * (root + t)).toBeCloseTo(1, 6);
  }
  expect(studentTail(Infinity, 4)).toBe(0);
});

test("the quantile matches printed tables, and inverts the tail at fractional degrees of freedom", () => {
  expect(studentQuantile(0.975, 1)).toBeCloseTo(12.7062, 4);
  expect(studentQuantile(0.975, 4)).toBeCloseTo(2.7764, 4);
  expect(studentTail(studentQuantile(0.975, 3.4), 3.4)).toBeCloseTo(0.025, 7);
});

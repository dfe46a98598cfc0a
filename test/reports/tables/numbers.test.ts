import fc from "fast-check";
import { expect, test } from "vitest";
import { estimateText, toDigits } from "../../../reports/tables/numbers.ts";

test.each([
  [0.07412, 0.0031, "0.074 ± 0.003"],
  [14.8812, 0.0152, "14.881 ± 0.015"],
  [-10.26, 0.4, "-10.3 ± 0.4"],
  [-0.00001, 0.002, "0.000 ± 0.002"],
  [1234.5, 96, "1230 ± 100"],
  [14390, 11391, "14000 ± 11000"],
  [2.46e7, 3e6, "(2.5 ± 0.3)e7"],
  [3.2e-9, 4e-10, "(3.2 ± 0.4)e-9"],
  [1.5, 1e-12, "1.50000 ± 0.00001"],
  [0, 0, "0"],
  [2, Infinity, "2 ± ∞"],
  [2, Number.NaN, "2 ± ∞"],
])("%s ± %s is printed as %s", (value, se, text) => {
  expect(estimateText({ value, se })).toBe(text);
});

test("at any size, rounding moves a figure by well under its printed error, which is never zero", () => {
  const sized = fc.tuple(fc.double({ min: 1, max: 10, noNaN: true }), fc.integer({ min: -200, max: 200 }));
  const magnitude = sized.map(([digits, power]) => digits * 10 ** power);
  const check = fc.property(magnitude, fc.integer({ min: -9, max: 2 }), magnitude, (size, shift, other) => {
    for (const se of [size * 10 ** shift, other]) {
      const digits = toDigits({ value: -size, se });
      const [value, error] = [digits.value, digits.se].map((text) => Number(`${text}e${digits.exponent}`));
      expect(error).toBeGreaterThan(0.7 * se);
      expect(Math.abs(value + size)).toBeLessThanOrEqual(0.51 * error);
    }
  });
  fc.assert(check, { seed: 1, numRuns: 500 });
});

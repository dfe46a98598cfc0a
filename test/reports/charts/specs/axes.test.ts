import fc from "fast-check";
import { expect, test } from "vitest";
import { logAxis } from "../../../../reports/charts/specs/log-axis.ts";
import { styleMethods } from "../../../../reports/charts/specs/palette.ts";

test("a log axis has a place for every finite value, and keeps their order", () => {
  const values = fc.array(fc.double({ noNaN: true, noDefaultInfinity: true }), { maxLength: 8 });
  const check = fc.property(values, fc.constantFrom(0, 1e-4), (given, resolution) => {
    const { place, scale, axis } = logAxis(given, { resolution });
    const [low, high] = scale.domain;
    expect(low > 0 && high > low && high < Infinity).toBe(true);
    const places = given.toSorted((a, b) => a - b).map(place);
    expect(places.every((at, i) => at >= (places[i - 1] ?? low) && at <= high)).toBe(true);
    expect(axis.values.length).toBeGreaterThanOrEqual(2);
  });
  fc.assert(check, { seed: 1, numRuns: 500 });
});

test("an end that holds values beyond it says so", () => {
  expect(logAxis([0.02, 5]).axis.labelExpr).not.toMatch(/[≤≥]/);
  expect(logAxis([-0.001, 0.02, 5]).axis.labelExpr).toContain('"≤ 0.001"');
  expect(logAxis([0.02, 1e40], { decades: 6 }).axis.labelExpr).toContain('"≥ 10000"');
});

test("a built-in method keeps its colour whatever it runs beside, and no two methods look alike", () => {
  const crowd = ["poe", "bam", "bam[batch=8]", ...Array.from({ length: 30 }, (_, i) => `mine[x=${i}]`)];
  const styles = styleMethods(crowd);
  expect(styles.get("bam")).toEqual(styleMethods(["bam[batch=32]"]).get("bam[batch=32]"));
  expect(new Set([...styles.values()].map(({ colour, shape }) => colour + shape)).size).toBe(crowd.length);
  expect(new Set([...styleMethods(crowd.slice(0, 11)).values()].map(({ colour }) => colour)).size).toBe(11);
});

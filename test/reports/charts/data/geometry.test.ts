import { expect, test } from "vitest";
import { Random } from "../../../../numerics/random/random.ts";
import { contourLines, levelsHolding } from "../../../../reports/charts/data/contours.ts";
import { meanCurve } from "../../../../reports/charts/data/convergence.ts";
import { mostDependentPairs, smoothDensity } from "../../../../reports/charts/data/densities.ts";
import { expertMarks } from "../../../../reports/charts/data/experts.ts";
import type { Span } from "../../../../reports/charts/specs/scatter.ts";

const axis = Array.from({ length: 81 }, (_, i) => -5 + i / 8);
const gridOf = (logDensity: (x: number, y: number) => number) => ({
  x: axis,
  y: axis,
  logDensity: axis.flatMap((y) => axis.map((x) => logDensity(x, y))),
});
const span: Span = { name: "z", domain: [-4, 4] };

test("a normal's contour of 80% is one closed ring, where the chi-squared law puts it", () => {
  const grid = gridOf((x, y) => -0.5 * (x * x + (2 * (y - 1)) ** 2));
  const lines = contourLines(grid, levelsHolding(grid, [0.8])[0]);
  expect(lines).toHaveLength(1);
  expect(lines[0].at(-1)).toEqual(lines[0][0]);
  for (const [i, [x, y]] of lines[0].slice(1).entries()) {
    expect(Math.abs(Math.hypot(x, 2 * (y - 1)) - Math.sqrt(-2 * Math.log(0.2)))).toBeLessThan(0.04);
    expect(Math.hypot(x - lines[0][i][0], y - lines[0][i][1])).toBeLessThan(0.18);
  }
});

test("contours that leave the grid stay open, and a saddle's two branches do not cross", () => {
  const lines = contourLines(
    gridOf((x, y) => (x - 0.06) * (y - 0.06)),
    0.001,
  );
  expect(lines.map((line) => new Set(line.map(([x]) => x > 0.06)).size)).toEqual([1, 1]);
  for (const line of lines) expect(line.at(-1)).not.toEqual(line[0]);
});

test("an expert is marked where it peaks: at a point, or along a line", () => {
  const full = {
    alpha: 2,
    factor: [
      [2, 1],
      [0, 3],
    ],
    offset: [0, -6],
  };
  const ridge = { alpha: 1, factor: [[1, 2]], offset: [2] };
  expect(expertMarks({ family: "poe", experts: [full, ridge, { ...full, alpha: 0 }] }, span, span)).toEqual([
    { at: [1, -2], alpha: 2 },
    { at: [-4, 3], to: [4, -1], alpha: 1 },
  ]);
  expect(expertMarks({ family: "gaussian" }, span, span)).toEqual([]);
});

test("a kernel estimate of normal draws is the normal, widened by its kernel, and keeps its height at a bound", () => {
  const rng = new Random("kernel");
  const draws = Array.from({ length: 40_000 }, () => rng.normal());
  const normal = (z: number): number => Math.exp((-0.5 * z * z) / 1.09) / Math.sqrt(2 * Math.PI * 1.09);
  for (const [i, density] of smoothDensity(draws, span, 0.3).entries()) {
    expect(Math.abs(density - normal(-4 + (8 * i) / 63))).toBeLessThan(0.01);
  }
  expect(smoothDensity(draws.map(Math.abs), { name: "z", domain: [0, 4] }, 0.3)[0]).toBeCloseTo(2 * normal(0), 1);
});

test("a funnel, which has no correlation, is the first pair to be shown", () => {
  const rng = new Random("pairs");
  const [a, neck, c] = [0, 1, 2].map(() => Array.from({ length: 500 }, () => rng.normal()));
  expect(mostDependentPairs([a, neck, c, neck.map((v) => Math.exp(v) * rng.normal())], 1)).toEqual([[1, 3]]);
});

test("a curve is the mean of the same repeats throughout, when one starts late and stops early", () => {
  const trace = (...points: [number, number][]) =>
    points.map(([evaluations, value]) => ({ evaluations, seconds: 1, value, se: 0.5 }));
  expect(meanCurve([trace([10, 9], [30, 5], [100, 1]), trace([20, 8], [40, 4])])).toEqual([
    [20, 1, 7.5, 6.5, 8.5],
    [30, 1, 5.5, 4.5, 6.5],
    [100, 1, 2.5, 0.5, 4.5],
  ]);
});

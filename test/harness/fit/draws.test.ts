import { expect, test } from "vitest";
import { Gaussian } from "../../../fitting/gaussian/gaussian.ts";
import { drawFrom } from "../../../harness/fit/draws.ts";
import { verdictOn } from "../../../harness/fit/verdict.ts";
import { densityTarget } from "../../../models/density.ts";
import { fromRows } from "../../../numerics/linear-algebra/matrix.ts";
import { maximum } from "../../../numerics/linear-algebra/vector.ts";
import { Random } from "../../../numerics/random/random.ts";
import { mean, variance } from "../../../numerics/statistics/descriptive.ts";

/** Draws from N(centre, sd²), judged against a standard normal that ends at `wall`. */
function judge(centre: number, sd: number, { resampled = false, wall = Infinity } = {}) {
  const target = densityTarget({ dim: 1, logDensity: ([x]) => (x > wall ? -Infinity : (-x * x) / 2) });
  const q = Gaussian.fromCovariance(Float64Array.of(centre), fromRows([[sd * sd]])) as Gaussian;
  const { draws, importance } = drawFrom(q, target, { count: 4000, resampled }, new Random("draws"));
  return { points: draws.points.data, importance, grade: verdictOn(importance, { resampled }).grade };
}

test("the verdict tells a right fit from a shifted one and from one far too narrow", () => {
  expect([judge(0, 1.02).grade, judge(0.5, 1.3).grade, judge(2, 0.2).grade]).toEqual(["good", "biased", "bad"]);
  expect(judge(2, 0.2, { resampled: true }).grade).toBe("bad");
});

test("resampling turns a biased fit's draws into the target's", () => {
  const { points, grade } = judge(0.5, 1.3, { resampled: true });
  expect(grade).toBe("good");
  expect(Math.abs(mean(points))).toBeLessThan(0.06);
  expect(Math.abs(variance(points) - 1)).toBeLessThan(0.08);
});

test("draws that the model rejects are replaced and counted, unless nearly all are", () => {
  const { points, importance } = judge(0, 1, { wall: 1 });
  expect(points).toHaveLength(4000);
  expect(maximum(points)).toBeLessThanOrEqual(1);
  expect(importance.rejectedShare).toBeCloseTo(0.159, 1);
  expect(() => judge(0, 1, { wall: -3 })).toThrow(/rejects \d+ of 4000 draws/);
});

import { describe, expect, it } from "vitest";
import { logSumExp } from "../../../numerics/distributions/special.ts";
import { Random } from "../../../numerics/random/random.ts";
import { khatLimit, paretoSmooth } from "../../../numerics/statistics/psis.ts";
import { expectClose } from "../../support/close.ts";

/** What `psislw` of arviz-stats 0.8.0 gives, with r_eff = 1, for the log weights below. */
const ARVIZ = [
  { count: 3600, shape: 0.2, khat: 0.3993903429, greatest: -6.5355969301, first: -8.0863277511 },
  { count: 3600, shape: 0.9, khat: 0.8492429594, greatest: -2.3741604458, first: -9.3144637073 },
  { count: 100, shape: 0.6, khat: 0.7875451437, greatest: -2.1907708347, first: -4.8995029563 },
];

describe("Pareto smoothing", () => {
  it.each(ARVIZ)("agrees with ArviZ on $count weights of shape $shape", ({ count, shape, ...expected }) => {
    const raw = Float64Array.from(
      { length: count },
      (_, i) => -shape * Math.log(((i + 1) * 0.6180339887498949) % 1) + 0.3 * Math.sin(i + 1),
    );
    const { khat, logWeights } = paretoSmooth(raw);
    expectClose(
      [khat, Math.max(...logWeights), logWeights[0]],
      [expected.khat, expected.greatest, expected.first],
      1e-9,
    );
  });

  it.each([0.1, 0.5, 1])("recovers the shape %f of exact Pareto weights", (shape) => {
    const rng = new Random("pareto", shape);
    const raw = Float64Array.from({ length: 200_000 }, () => -shape * Math.log(rng.uniform()));
    expect(Math.abs(paretoSmooth(raw).khat - shape)).toBeLessThan(0.15);
  });

  it("gives rejected draws no weight", () => {
    const raw = new Random("rejected").normals(new Float64Array(1000)).fill(-Infinity, 0, 300);
    const { logWeights, khat } = paretoSmooth(raw);
    expect(logWeights[0]).toBe(-Infinity);
    expect(logSumExp(logWeights)).toBeCloseTo(0, 12);
    expect(khat).toBeLessThan(khatLimit(1000));
  });

  it("calls an exact fit reliable, and a few draws or one dominant draw not", () => {
    const rounding = new Random("exact").normals(new Float64Array(1000)).map((x) => 7 + 1e-13 * x ** 5);
    expect(paretoSmooth(rounding).khat).toBe(0);
    expect(paretoSmooth(new Float64Array(10)).khat).toBe(Infinity);
    expect(paretoSmooth(new Float64Array(1000).fill(-1e4, 1)).khat).toBe(Infinity);
    expect(paretoSmooth(new Float64Array(1000).fill(-Infinity)).khat).toBe(Infinity);
  });
});

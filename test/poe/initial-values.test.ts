import { expect, test } from "vitest";
import { Random } from "../../numerics/random/random.ts";
import { mean } from "../../numerics/statistics/descriptive.ts";
import { pointwise } from "../support/fits.ts";
import { fitPoe } from "./fitting.ts";

/** A standard normal at (5000, 0) that rejects every point far from there. */
const remote = pointwise(2, ([x, y], gradient) => {
  gradient.set([5000 - x, -y]);
  return Math.abs(x - 5000) > 50 ? Number.NaN : -0.5 * ((x - 5000) ** 2 + y * y);
});

test.each(["halton", "whitened", "greedy"])("%s starts from the user's initial values", (experts) => {
  const fitTo = (target) => fitPoe(target, { experts, count: 12 }, { budget: 4000 });
  expect(() => fitTo(remote)).toThrow(/no usable point/);
  const { q } = fitTo({ ...remote, initial: Float64Array.of(5020, Number.NaN) });
  const xs = q.sample(500, new Random(1), "quick").filter((_, i) => i % 2 === 0);
  expect(mean(xs)).toBeCloseTo(5000, 0);
});

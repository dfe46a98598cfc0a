import { expect, test } from "vitest";
import { Flow } from "../../../baselines/realnvp/approximation.ts";
import { realnvp } from "../../../baselines/realnvp/realnvp.ts";
import { initialWeights } from "../../../baselines/realnvp/shape.ts";
import { Gaussian } from "../../../fitting/gaussian/gaussian.ts";
import { loadApproximation } from "../../../harness/catalogue/methods.ts";
import { asRows, fromRows } from "../../../numerics/linear-algebra/matrix.ts";
import { sum } from "../../../numerics/linear-algebra/vector.ts";
import { Random } from "../../../numerics/random/random.ts";
import { moments } from "../../../numerics/statistics/descriptive.ts";
import { InputError } from "../../../platform/messages/input-error.ts";
import { differences, expectClose } from "../../support/close.ts";
import { forwardKl, runFit, synthetic } from "../../support/fits.ts";

const shape = { dim: 2, layers: 4, hidden: 8 };
const weights = (seed) => initialWeights(shape, new Random(seed), { inputScale: 1, outputScale: 0.5 });
const factor = fromRows([
  [0.5, 0],
  [0.3, 0.8],
]);
const q = new Flow(shape, weights(1), new Gaussian(Float64Array.of(1, -1), factor));
const z = Float64Array.of(0.7, -0.4);

test("in a frame, the density integrates to one and has the moments of its draws", () => {
  const [side, step] = [200, 0.08];
  const axis = Array.from({ length: side }, (_, i) => (i - side / 2) * step);
  const grid = Float64Array.from(axis.flatMap((x) => axis.flatMap((y) => [x, y])));
  const masses = q.evaluate(grid).logDensity.map((value) => Math.exp(value) * step * step);
  expect(sum(masses)).toBeCloseTo(1, 3);
  const flat = ({ mean, covariance }) => [...mean, ...covariance.data];
  expectClose(flat(moments(asRows(q.sample(50_001, new Random(1)), 2))), flat(moments(asRows(grid, 2), masses)), 0.02);
});

test("in a frame, the score is the density's gradient", () => {
  const slopes = differences((x) => q.evaluate(x).logDensity[0], z, 1e-3);
  expectClose(q.evaluate(z).gradient, slopes, 2e-3);
});

test("another flow of the same shape, or a point that overflows, changes nothing", () => {
  const before = q.evaluate(z);
  new Flow(shape, weights(2)).evaluate(Float64Array.of(1e300, 0, Number.NaN, 1));
  expect(q.evaluate(z)).toEqual(before);
});

test("its JSON loads again, and a damaged one is refused", () => {
  expect(loadApproximation(JSON.parse(JSON.stringify(q))).evaluate(z)).toEqual(q.evaluate(z));
  expect(() => loadApproximation({ ...q.toJSON(), layers: 5 })).toThrow(InputError);
});

test("says why it cannot run in one dimension, or at a size that would not fit in memory", () => {
  const why = (dim, given) => realnvp.unsupported({ dim, budget: 1e6 }, realnvp.options.parse(given));
  expect(why(1, {})).toMatch(/two dimensions/);
  expect(why(50, { batch: 100_000 })).toMatch(/lower batch/);
  expect(why(50, {})).toBeUndefined();
});

test.each(["funnel", "gmm"])("reaches a KL under 0.04 on %s at 320,000, which no Gaussian can", (name) => {
  const model = synthetic(name);
  expect(forwardKl(model, runFit(realnvp, model.target, 320_000).q)).toBeLessThan(0.04);
});

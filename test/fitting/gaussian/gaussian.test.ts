import { expect, test } from "vitest";
import { Gaussian, whitenedMeter } from "../../../fitting/gaussian/gaussian.ts";
import { loadApproximation } from "../../../harness/catalogue/methods.ts";
import { createMeter } from "../../../harness/cell/meter.ts";
import { asRows, fromRows } from "../../../numerics/linear-algebra/matrix.ts";
import { Random } from "../../../numerics/random/random.ts";
import { moments } from "../../../numerics/statistics/descriptive.ts";
import { InputError } from "../../../platform/messages/input-error.ts";
import { differences, expectClose } from "../../support/close.ts";

const covariance = fromRows([
  [4, 1],
  [1, 0.5],
]);
const precision = fromRows([
  [0.5, -1],
  [-1, 4],
]);
const q = Gaussian.fromCovariance(Float64Array.of(1, -2), covariance);
const z = Float64Array.of(3, -1);

test("has the closed form's density, and its gradient", () => {
  const { logDensity, gradient } = q.evaluate(z);
  expectClose(logDensity, [-Math.log(2 * Math.PI) - 0.5 * (0.5 * 4 - 2 * 2 + 4)], 1e-14);
  expectClose(
    gradient,
    differences((x) => q.evaluate(x).logDensity[0], z),
    1e-8,
  );
});

test("draws have its moments", () => {
  const seen = moments(asRows(q.sample(40_000, new Random(1)), 2));
  expectClose([...seen.mean, ...seen.covariance.data], [...q.mean, ...covariance.data], 0.03);
});

test("a precision gives the same factor as its inverse", () => {
  expectClose(Gaussian.fromPrecision(q.mean, precision).factor.data, q.factor.data, 1e-14);
});

test("is standard through a meter in its own whitened coordinates", () => {
  const target = {
    dim: 2,
    evaluate(points, logDensity, gradient) {
      logDensity.set(q.evaluate(points).logDensity);
      gradient?.set(q.evaluate(points).gradient);
    },
  };
  const meter = whitenedMeter(createMeter(target, 5).meter, q);
  const standard = Gaussian.standard(2).evaluate(z);
  expectClose(meter.evaluate(z).gradient, standard.gradient, 1e-13);
  expectClose(meter.logDensity(z), standard.logDensity, 1e-13);
  expect(meter.remaining).toBe(3);
});

test("its JSON loads again, and a damaged one is refused", () => {
  expect(loadApproximation(JSON.parse(JSON.stringify(q))).evaluate(z)).toEqual(q.evaluate(z));
  expect(() => loadApproximation({ ...q.toJSON(), mean: [1] })).toThrow(InputError);
});

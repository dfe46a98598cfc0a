import { expect, test } from "vitest";
import { advi, GaussianFamily } from "../../baselines/advi.ts";
import { createMeter } from "../../harness/cell/meter.ts";
import { evaluateAll } from "../../models/target.ts";
import { Random } from "../../numerics/random/random.ts";
import { mean } from "../../numerics/statistics/descriptive.ts";
import { differences, expectClose } from "../support/close.ts";
import { chainError, chainGaussian, forwardKl, runFit, synthetic } from "../support/fits.ts";

test.each([
  ["total", "full", undefined],
  ["path", "full", undefined],
  ["path", "full", 1],
  ["total", "diagonal", undefined],
  ["path", "diagonal", undefined],
])(
  "the %s gradient with a %s covariance and fullRateUpTo=%s matches differences",
  (gradient, covariance, fullRateUpTo) => {
    const { target } = synthetic("funnel", { dim: 3 });
    const options = advi.options.parse({ gradient, covariance, fullRateUpTo, batch: 7 });
    const family = new GaussianFamily(createMeter(target, 7).meter, options);
    const parameters = new Random("parameters").normals(family.optimiser.parameters);
    const loss = (varied) => {
      const points = family.member(varied).sample(7, new Random("noise"));
      const density = family.member(gradient === "path" ? parameters : varied);
      return mean(density.evaluate(points).logDensity) - mean(evaluateAll(target, points).logDensity);
    };
    expectClose([family.differentiate(7, new Random("noise"))], [loss(parameters)], 1e-12);
    expectClose(family.optimiser.gradient, differences(loss, parameters), 1e-6);
  },
);

test("fullRateUpTo keeps the noise of many correlations from swamping a fit, and changes nothing below it", () => {
  const model = synthetic("gaussian", { dim: 120, condition: 2 });
  const klWith = (fullRateUpTo) =>
    forwardKl(model, runFit(advi, model.target, 1600, { gradient: "path", batch: 4, lr: 0.03, fullRateUpTo }).q);
  const plain = klWith(undefined);
  expect(klWith(120)).toBe(plain);
  expect(klWith(10)).toBeLessThan(0.1 * plain);
});

const gaussian = [[1, -1, 0.5], [0.5, 2, 1], 0.6];

test("the path derivative lands on a Gaussian target, where the total gradient keeps moving", () => {
  const error = (gradient) =>
    chainError(runFit(advi, chainGaussian(...gaussian), 100_000, { gradient, lr: 0.02 }).q, ...gaussian);
  expect(error("path")).toBeLessThan(1e-3);
  expect(error("total")).toBeGreaterThan(0.02);
});

test.each([{ decay: "cosine" }, { average: 0.5 }])("%o quietens a high rate", (setting) => {
  const error = (given) => chainError(runFit(advi, chainGaussian(...gaussian), 200_000, given).q, ...gaussian);
  expect(error({ lr: 0.05, ...setting })).toBeLessThan(0.4 * error({ lr: 0.05 }));
});

test("clipping lets Adam forget the huge gradients of its first steps", () => {
  const narrow = [[3], [1e-3], 0];
  const error = (given) => chainError(runFit(advi, chainGaussian(...narrow), 100_000, given).q, ...narrow);
  const settings = { lr: 0.05, decay: "cosine" };
  expect(error({ ...settings, clip: 10 })).toBeLessThan(1);
  expect(error(settings)).toBeGreaterThan(10);
});

test.each(["standard", "warm"])("mean-field from a %s start finds the conditional variances", (init) => {
  const { q } = runFit(advi, chainGaussian(...gaussian), 200_000, {
    covariance: "diagonal",
    init,
    lr: 0.01,
    average: 0.5,
  });
  expectClose(q.covariance().data, [0.25 * 0.64, 0, 0, 0, (4 * 0.64) / 1.36, 0, 0, 0, 0.64], 0.02);
});

test.each([
  ["gmm", 0.074],
  ["funnel", 0.093],
])("is near NumPyro's KL on %s", (name, peer) => {
  const model = synthetic(name);
  expect(Math.abs(forwardKl(model, runFit(advi, model.target, 320_000).q) / peer - 1)).toBeLessThan(0.3);
});

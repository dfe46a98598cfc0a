import { expect, test } from "vitest";
import { InverseHessian } from "../../baselines/pathfinder/inverse-hessian.ts";
import { pathfinder } from "../../baselines/pathfinder/pathfinder.ts";
import { Diverged } from "../../fitting/method.ts";
import { loadApproximation } from "../../harness/catalogue/methods.ts";
import { createMeter } from "../../harness/cell/meter.ts";
import { multiply } from "../../numerics/linear-algebra/blas.ts";
import { asRows, identity, matrix } from "../../numerics/linear-algebra/matrix.ts";
import { dot } from "../../numerics/linear-algebra/vector.ts";
import { Random } from "../../numerics/random/random.ts";
import { mean, moments } from "../../numerics/statistics/descriptive.ts";
import { differences, expectClose } from "../support/close.ts";
import { chainGaussian, forwardKl, pointwise, rejectingNormal, runFit, synthetic } from "../support/fits.ts";

/** Narrow modes at ±1.5, with a fifth of the mass in the left one. */
const twoModes = pointwise(1, ([x], gradient) => {
  const [left, right] = [0.2 * Math.exp(-8 * (x + 1.5) ** 2), 0.8 * Math.exp(-8 * (x - 1.5) ** 2)];
  gradient[0] = (-16 * (left * (x + 1.5) + right * (x - 1.5))) / (left + right);
  return Math.log(left + right);
});

test.each([1, 3, 12])("in %i dimensions, the Gaussian is that of dense BFGS from the recursive diagonal", (dim) => {
  const rng = new Random("pairs", dim);
  const normals = () => rng.normals(new Float64Array(dim));
  const pairs = Array.from({ length: 5 }, normals).map((s) => ({ s, y: s.map((x) => x * Math.exp(rng.normal())) }));
  const estimate = new InverseHessian(dim, 3);
  let alpha = new Float64Array(dim).fill(1);
  for (const { s, y } of pairs) {
    estimate.add(s, y);
    estimate.add(
      s,
      y.map((x) => -x),
    );
    const a = y.reduce((total, x, j) => total + alpha[j] * x * x, 0);
    const c = s.reduce((total, x, j) => total + (x * x) / alpha[j], 0);
    alpha = alpha.map((old, j) => dot(s, y) / (a / old + y[j] ** 2 - (a * s[j] ** 2) / (c * old ** 2)));
  }
  const square = (entry) =>
    asRows(
      matrix(dim, dim).data.map((_, at) => entry(Math.floor(at / dim), at % dim)),
      dim,
    );
  let H = square((i, j) => (i === j ? alpha[i] : 0));
  for (const { s, y } of pairs.slice(-3)) {
    const V = square((i, j) => identity(dim).data[i * dim + j] - (s[i] * y[j]) / dot(s, y));
    const inner = multiply(multiply(V, H), V, { transposeB: true });
    H = square((i, j) => inner.data[i * dim + j] + (s[i] * s[j]) / dot(s, y));
  }
  const [x, gradient, point] = [normals(), normals(), normals()];
  const times = (v) => multiply(asRows(v, dim), H).data;
  const q = estimate.gaussianAt(x, gradient);
  expectClose(
    times(gradient),
    x.map((value, j) => value - q.mean[j]),
    1e-9,
  );
  expectClose(
    times(q.evaluate(point).gradient),
    q.mean.map((value, j) => value - point[j]),
    1e-9,
  );
  const { points, logDensity } = q.draw(5, rng);
  expectClose(q.evaluate(points).logDensity, logDensity, 1e-9);
});

test("the mixture integrates to one, and its draws and score are those of its density", () => {
  const { q } = runFit(pathfinder, synthetic("gmm").target, 20_000, { weights: "equal" });
  const grid = new Float64Array(2 * 300 * 300).map(
    (_, at) => (at % 2 ? (at >> 1) % 300 : Math.floor(at / 600)) / 10 - 15,
  );
  const masses = q.evaluate(grid).logDensity.map((value) => Math.exp(value) / 100);
  expect(masses.reduce((a, b) => a + b)).toBeCloseTo(1, 6);
  const [exact, seen] = [moments(asRows(grid, 2), masses), moments(asRows(q.sample(100_000, new Random(1)), 2))];
  expectClose([...seen.mean, ...seen.covariance.data], [...exact.mean, ...exact.covariance.data], 0.02);
  const point = Float64Array.of(0.3, -0.8);
  expectClose(
    q.evaluate(point).gradient,
    differences((x) => q.evaluate(x).logDensity[0], point),
    1e-6,
  );
});

test("it fits a small Gaussian closely, and stops well inside a large budget", () => {
  const model = synthetic("gaussian", { dim: 3, condition: 100 });
  const { q, ledger, diagnostics } = runFit(pathfinder, model.target, 100_000);
  expect(forwardKl(model, q)).toBeLessThan(0.1);
  expect(diagnostics.paths).toBe(4);
  expect(ledger.phases["importance weights"]).toBe(4000);
  expect(ledger.charged).toBeLessThan(7000);
});

test("importance weights give each mode its mass, in the mixture and in resampled draws", () => {
  const leftShare = (draws) => mean(draws.map((x) => Number(x < 0)));
  const { q } = runFit(pathfinder, twoModes, 20_000, { paths: 2, fill: true, draws: 200 });
  const { meter } = createMeter(twoModes, 20_000);
  const given = pathfinder.options.parse({ paths: 2, fill: true, draws: 200, resample: true });
  const last = [...pathfinder.fit(meter, new Random("test", 1), given)].at(-1);
  expect(last.draws()).toHaveLength(200);
  expect(last.draws()).toEqual(last.draws());
  expect(last.diagnostics().paths).toBeGreaterThan(20);
  for (const draws of [q.sample(10_000, new Random(1)), last.draws()]) {
    expect(Math.abs(leftShare(draws) - 0.2)).toBeLessThan(0.1);
  }
});

test("resampling corrects the Gaussian towards a skewed target", () => {
  // The log of a gamma variable of shape 3, whose exponential has mean 3.
  const target = pointwise(1, ([x], gradient) => {
    gradient[0] = 3 - Math.exp(x);
    return 3 * x - Math.exp(x);
  });
  const given = pathfinder.options.parse({ resample: true, draws: 5000 });
  const last = [...pathfinder.fit(createMeter(target, 100_000).meter, new Random(1), given)].at(-1);
  expect(mean(last.draws().map(Math.exp))).toBeCloseTo(3, 0.6);
});

test.each([70, 71, 300, 1000, 3000])("a budget of %i holds, even on paths that would be far longer", (budget) => {
  const model = synthetic("gaussian", { dim: 60, condition: 1e6 });
  for (const options of [{}, { fill: true }, { paths: 1 }]) {
    const { ledger, diagnostics } = runFit(pathfinder, model.target, budget, options);
    expect(ledger.charged).toBeGreaterThan(0.7 * budget);
    expect(diagnostics.paths).toBeGreaterThan(0);
    // Estimating the ELBO of every iterate would leave the climb 4% of the budget.
    expect(ledger.phases["L-BFGS"]).toBeGreaterThan(0.15 * budget);
  }
});

test("its size grows with the dimension, not with its square", () => {
  const dim = 20_000;
  const target = chainGaussian(new Array(dim).fill(3), new Array(dim).fill(0.1), 0);
  const { q } = runFit(pathfinder, target, 200, { paths: 1 });
  const [{ mean: centre, factor }] = q.components;
  expectClose([mean(centre), mean(factor.scales)], [3, 0.1], 1e-6);
  expect(factor.directions.rows).toBeLessThanOrEqual(10);
});

test("it starts at the user's initial values, bears rejected draws, and diverges if all are rejected", () => {
  const { q } = runFit(pathfinder, { ...twoModes, initial: Float64Array.of(-1.7) }, 10_000);
  expect(mean(q.sample(1000, new Random(1)))).toBeCloseTo(-1.5, 1);
  expect(runFit(pathfinder, rejectingNormal(2, 0.5), 10_000).diagnostics.paths).toBe(4);
  expect(() => runFit(pathfinder, rejectingNormal(2, -Infinity), 10_000)).toThrow(Diverged);
});

test("its saved form loads as the same density, and a damaged one is refused", () => {
  const { q } = runFit(pathfinder, synthetic("gaussian", { dim: 14 }).target, 10_000);
  const saved = () => JSON.parse(JSON.stringify(q));
  const points = q.sample(5, new Random(1));
  expectClose(loadApproximation(saved()).evaluate(points).logDensity, q.evaluate(points).logDensity, 1e-12);
  for (const [damage, message] of [
    [(path) => path.scales.pop(), "must have 14 numbers"],
    [(path) => path.stretches.fill(0), "paths.0.stretches.0 is missing or wrong"],
    [(path) => path.directions[0].fill(1), "must be orthonormal"],
  ]) {
    const json = saved();
    damage(json.paths[0]);
    expect(() => loadApproximation(json)).toThrow(message);
  }
});

import { expect, test } from "vitest";
import { mixtureReference } from "../../baselines/tempering/reference.ts";
import { betaAt, equalBarriers } from "../../baselines/tempering/schedule.ts";
import { tempering } from "../../baselines/tempering/tempering.ts";
import { methodSource } from "../../fit/method-source.ts";
import { Diverged } from "../../fitting/method.ts";
import { createMeter } from "../../harness/cell/meter.ts";
import { StudentT } from "../../numerics/distributions/student-t.ts";
import { TMixture } from "../../numerics/distributions/t-mixture.ts";
import { fromRows } from "../../numerics/linear-algebra/matrix.ts";
import { chainMean } from "../../numerics/mcmc/chain-mean.ts";
import { Random } from "../../numerics/random/random.ts";
import { expectClose } from "../support/close.ts";
import { chainGaussian, pointwise, rejectingNormal } from "../support/fits.ts";
import { failedChecks, MULTIMODAL } from "../support/modes.ts";
import { loadStan } from "../support/stan.ts";

function sample(target, budget, options = {}) {
  const { meter, ledger } = createMeter(target, budget);
  const last = [...tempering.fit(meter, new Random("tempering"), tempering.options.parse(options))].at(-1);
  return { draws: last.draws(), ...last.diagnostics(), ledger };
}

function expectMean(values, exact, largestSe) {
  const { value, se } = chainMean(values);
  expect(se).toBeLessThan(largestSe);
  expect(Math.abs(value - exact)).toBeLessThan(4 * se);
}

/** e³ × (0.25 N(−6, 0.3²) + 0.75 N(9, 1)). */
const twoModes = pointwise(1, ([x], gradient) => {
  const logs = [Math.log(0.25 / 0.3) - 0.5 * ((x + 6) / 0.3) ** 2, Math.log(0.75) - 0.5 * (x - 9) ** 2];
  const most = Math.max(...logs);
  const [left, right] = logs.map((log) => Math.exp(log - most));
  gradient[0] = -((left * (x + 6)) / 0.09 + right * (x - 9)) / (left + right);
  return 3 + most + Math.log((left + right) / Math.sqrt(2 * Math.PI));
});

test.each([
  ["mixture", 60_000],
  ["diagonal", 150_000],
  ["none", 300_000],
])("variational=%s weighs two modes, and finds their integral", (variational, budget) => {
  const { draws, logNormaliser, variationalRestarts } = sample(twoModes, budget, { variational });
  expectMean(
    draws.map((x) => Number(x < 0)),
    0.25,
    0.02,
  );
  expectMean(
    draws.map((x) => (x < 0 ? (x + 6) / 0.3 : x - 9) ** 2),
    1,
    0.05,
  );
  expect(Math.abs(logNormaliser - 3)).toBeLessThan(0.15);
  expect(variationalRestarts > 0).toBe(variational !== "none");
});

test("between two Gaussians the barrier and the rate of round trips are those of the theory", () => {
  const narrow = chainGaussian([0], [0.01], 0);
  const { fixedBarrier, fixedRungs, fixedRestarts, roundTrips, iterations } = sample(narrow, 80_000, {
    variational: "none",
    width: 10,
    steps: 7,
  });
  // Two normals whose sds are in the ratio ρ swap with chance (4/π) atan(1/ρ), and the best schedule has one ρ throughout.
  const pairs = fixedRungs - 1;
  const r = 1 - (4 / Math.PI) * Math.atan(1000 ** (-1 / pairs));
  expect(fixedBarrier).toBeCloseTo(pairs * r, 1);
  // With independent moves the rate is 1 / (2 + 2 Σ r / (1 − r)).
  const rate = 1 / (2 + (2 * fixedBarrier) / (1 - r));
  expect(roundTrips / iterations / rate).toBeGreaterThan(0.7);
  expect(roundTrips / iterations / rate).toBeLessThan(1.1);
  expect(Math.abs(fixedRestarts - roundTrips)).toBeLessThanOrEqual(fixedRungs);
});

test("an edge of the support is neither a divergence nor a barrier", () => {
  const { draws, divergences, logNormaliser } = sample(rejectingNormal(1, 0), 30_000);
  expectMean(draws, -Math.sqrt(2 / Math.PI), 0.03);
  expect(divergences).toBe(0);
  expect(logNormaliser).toBeCloseTo(0.5 * Math.log(Math.PI / 2), 1);
  expect(() => sample(rejectingNormal(1, -Infinity), 2000)).toThrow(Diverged);
});

test.each([
  [2000, 2, {}],
  [2000, 150, {}],
  [6001, 3, { runs: 3 }],
])("a budget of %i in %i dimensions is nearly spent, and gives draws", (budget, dim, options) => {
  const { draws, chains, ledger } = sample(rejectingNormal(dim, Infinity), budget, options);
  expect(ledger.charged).toBeGreaterThan(budget - 100);
  expect(ledger.phases["warm-up"]).toBeLessThan(0.6 * budget);
  expect(chains).toBe(options.runs ?? 1);
  expect(draws.length / dim).toBeGreaterThan(5);
});

test("a budget that tuning uses up is a divergence, which a ladder of budgets climbs past", () => {
  expect(() => sample(rejectingNormal(2, Infinity), 12)).toThrow(Diverged);
});

test("rungs are placed at equal barriers, and β is interpolated geometrically above the knee", () => {
  expectClose(equalBarriers([0.9, 0.1, 0.2], 5), [0, 1 / 3, 2 / 3, 1, 3], 1e-12);
  expect(betaAt([0, 1e-4, 1], 1.5, 1e-12)).toBeCloseTo(1e-2, 8);
  expect(betaAt([0, 1e-4, 1], 0.5, 1e6)).toBeCloseTo(5e-5, 10);
});

test("a mixture's density and score at one point are those of its batches", () => {
  const factor = fromRows([
    [2, 0],
    [1, 0.5],
  ]);
  const mixture = new TMixture(
    [0, 3].map((at) => new StudentT(Float64Array.of(at, -1), factor, 5 + at)),
    [1, 2],
  );
  const [x, score, logDensity, gradient] = [
    Float64Array.of(1.4, -0.7),
    ...[2, 1, 2].map((size) => new Float64Array(size)),
  ];
  mixture.evaluate(x, logDensity, gradient);
  expectClose([mixtureReference(mixture).logDensity(x, score), ...score], [...logDensity, ...gradient], 1e-12);
});

const fitOf = (model, budget, options = {}) =>
  methodSource({ method: tempering, options: tempering.options.parse(options), label: "tempering" }, { budget }).draw(
    model,
    { count: 4000, resampled: false },
    new Random("fit"),
  );

test("fit trusts it on a Stan posterior with two modes, where it is right", async () => {
  const { program, data } = MULTIMODAL["factor-sign"];
  const model = await loadStan(program, { data: JSON.stringify(data) });
  const { points, verdict } = fitOf(model, 200_000);
  expect(failedChecks(MULTIMODAL["factor-sign"], model, points.data)).toEqual([]);
  expect(verdict.grade).toBe("good");
});

test("fit doubts chains that converged while few points came from the fixed reference", () => {
  const model = { target: chainGaussian([0], [1], 0), constrain: (points) => points };
  const { verdict, origin } = fitOf(model, 150_000, { width: 1e12 });
  expect(origin.checks.minEss).toBeGreaterThan(origin.checks.limits.ess);
  expect(verdict).toMatchObject({ grade: "doubtful", text: expect.stringMatching(/came from the fixed reference/) });
});

import { readdirSync, rmSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { SamplingEffort } from "../../../models/reference/effort.ts";
import { readData } from "../../../models/stan/data.ts";
import * as nuts from "../../../models/stan/nuts.ts";
import { programOf } from "../../../models/stan/program.ts";
import { interpret } from "../../../models/stan/stanli.ts";
import { asRows } from "../../../numerics/linear-algebra/matrix.ts";
import { mean, moments, variance } from "../../../numerics/statistics/descriptive.ts";
import { cacheDirectory } from "../../../platform/cache/cache.ts";
import { loadStan, referenceOf, useEmptyCache } from "../../support/stan.ts";

vi.mock("../../../models/stan/nuts.ts", { spy: true });
useEmptyCache();

function sample(text: string, { limit = Infinity, ...settings } = {}) {
  const [program, data, effort] = [programOf("m", text), readData(undefined), new SamplingEffort("m", limit)];
  const problem = { program, data, target: interpret(program, data), nameOf: (j) => `x[${j + 1}]`, cores: 1 };
  return { outcome: nuts.runNuts({ ...problem, ...settings }, effort), effort };
}

test("NUTS draws the known posterior, unconstrained; it runs once, and again when its cache is damaged", async () => {
  const program = 'parameters { real<lower=0> x; } model { print("x = ", x); x ~ lognormal(3, 0.5); }';
  const reference = referenceOf(await loadStan(program));
  expect(reference).toMatchObject({ source: "nuts", chains: 4, checks: { divergences: 0 } });
  expect(reference.checks.minEss).toBeGreaterThan(2000);
  expect(reference.draws.length).toBe(10_000);
  expect(Math.abs(mean(reference.draws) - 3)).toBeLessThan(0.03);
  expect(Math.abs(variance(reference.draws) - 0.25)).toBeLessThan(0.025);

  expect(referenceOf(await loadStan(program))).toEqual(reference);
  expect(nuts.runNuts).toHaveBeenCalledTimes(1);
  const folder = join(cacheDirectory(), "draws");
  truncateSync(join(folder, readdirSync(folder)[0]), 8000);
  expect(referenceOf(await loadStan(program))).toEqual(reference);
  expect(nuts.runNuts).toHaveBeenCalledTimes(2);
});

test("a narrow, tilted posterior far from the start costs a few gradients a draw", () => {
  const { outcome, effort } = sample(
    "parameters { vector[2] x; } model { x[1] ~ normal(5000, 100); x[2] ~ normal(0.001 * x[1], 0.001); }",
  );
  const { mean: centre, covariance } = moments(asRows(outcome.draws, 2));
  expect(Math.abs(centre[0] - 5000)).toBeLessThan(6);
  expect(covariance.data[1] / 10).toBeCloseTo(1, 0.8);
  // Warm-up included. It is 200 times longer than wide, which a diagonal metric would cross in about 100 steps.
  expect(effort.evaluations / outcome.transitions).toBeLessThan(25);
});

test("the draws depend on the seed, and not on the cores or on the cache", () => {
  const text = "parameters { vector[3] x; } model { x ~ logistic(0, 1); }";
  const [first, again] = [sample(text), sample(text)];
  expect([again.outcome, again.effort.seconds]).toEqual([first.outcome, first.effort.seconds]);
  rmSync(join(cacheDirectory(), "chains"), { recursive: true });
  expect(sample(text, { cores: 4 }).outcome.draws).toEqual(first.outcome.draws);
  expect(sample(text, { seed: 2 }).outcome.draws[0]).not.toBe(first.outcome.draws[0]);
});

test("chains start at the initial values, and ask for some when they cannot start", () => {
  const text = 'parameters { vector[2] x; } model { if (x[1] < 50) reject("far"); x ~ normal(100, 1); }';
  expect(sample(text).outcome.reason).toMatch(/--init FILE/);
  expect(mean(sample(text, { initial: Float64Array.of(99, Number.NaN) }).outcome.draws)).toBeCloseTo(100, 1);
});

test("divergent draws are not used, and the reason is given", async () => {
  const walled = 'parameters { real x; } model { if (abs(x) > 1) reject("wall"); x ~ normal(0, 1); }';
  expect((await loadStan(walled)).reference().unavailable).toMatch(/\d+ transitions diverged.*--draws FILE/);
});

test("chains in different modes are given up, even with no limit of time", () => {
  const text = `parameters { vector[4] x; }
    model { for (j in 1:4) target += log_sum_exp(normal_lpdf(x[j] | -1, 0.1), normal_lpdf(x[j] | 1, 0.1)); }`;
  const { outcome, effort } = sample(text);
  expect(outcome.reason).toMatch(/do not mix: R-hat [1-9]\.\d+ and ESS \d+ for x\[\d\]/);
  expect(effort.evaluations).toBeLessThan(2e6);
});

test("a model that always rejects has no draws", async () => {
  const model = await loadStan('parameters { real x; } model { if (x < 1e300) reject("never"); }');
  expect(model.reference().unavailable).toMatch(/NUTS made no usable reference draws/);
});

test("NUTS stops at its limit", () => {
  const { outcome } = sample("parameters { vector[200] x; } model { x ~ std_normal(); }", { limit: -1 });
  expect(outcome.reason).toBe("it reached the limit of 0 s (warming up)");
});

import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { readData } from "../../../models/stan/data.ts";
import * as nuts from "../../../models/stan/nuts.ts";
import { programOf } from "../../../models/stan/program.ts";
import { Random } from "../../../numerics/random/random.ts";
import { mean, variance } from "../../../numerics/statistics/descriptive.ts";
import { cacheDirectory } from "../../../platform/cache/cache.ts";
import { loadStan, referenceOf, useEmptyCache } from "../../support/stan.ts";

vi.mock("../../../models/stan/nuts.ts", { spy: true });
useEmptyCache();

test("NUTS draws the known posterior, unconstrained; it runs once, and again when its cache is damaged", async () => {
  const program = 'parameters { real<lower=0> x; } model { print("x = ", x); x ~ lognormal(3, 0.5); }';
  const reference = referenceOf(await loadStan(program));
  expect(reference).toMatchObject({ source: "nuts", chains: 4, checks: { divergences: 0 } });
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

test("draws that fail their checks are not used, and the reason is given", async () => {
  const walled = 'parameters { real x; } model { if (abs(x) > 1) reject("wall"); x ~ normal(0, 1); }';
  expect((await loadStan(walled)).reference()).toEqual({
    unavailable: expect.stringMatching(/\d+ transitions diverged.*--draws FILE/),
  });
});

test("a model that always rejects has no draws", async () => {
  const model = await loadStan('parameters { real x; } model { if (x < 1e300) reject("never"); }');
  expect(model.reference()).toEqual({ unavailable: expect.stringMatching(/NUTS made no usable reference draws/) });
});

test("NUTS stops at its deadline", () => {
  const program = programOf("m", "parameters { vector[200] x; } model { x ~ std_normal(); }");
  expect(nuts.runNuts(program, readData(undefined), -1)).toEqual({ unavailable: expect.stringMatching(/too long/) });
});

test("R-hat and ESS tell independent chains from ones that disagree", () => {
  const draws = new Random("chains").normals(new Float64Array(4 * 500 * 2));
  const mixed = nuts.convergence(draws, 4, 2);
  expect(mixed.maxRhat).toBeLessThan(1.01);
  expect(mixed.minEss).toBeGreaterThan(1400);
  for (let i = 0; i < 500; i++) draws[2 * i + 1] += 3;
  expect(nuts.convergence(draws, 4, 2).maxRhat).toBeGreaterThan(1.3);
});

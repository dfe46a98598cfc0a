import { expect, test } from "vitest";
import { checkDraws } from "../../../harness/ground-truth/checks.ts";
import { momentsOf } from "../../../harness/ground-truth/moments.ts";
import { evaluateAll } from "../../../models/target.ts";
import { chainDiagnostics } from "../../../numerics/mcmc/diagnostics.ts";
import { Random } from "../../../numerics/random/random.ts";
import { isotropic, normalChain } from "../../support/synthetic.ts";

const { target } = isotropic(3);
const chains = (rho = 0, count = 20_000) => normalChain(count, 3, rho, new Random("checks", rho));

function check(points: Float64Array) {
  const draws = { points, diagnostics: chainDiagnostics(points, 4, 3), ...evaluateAll(target, points) };
  return checkDraws(draws, (j) => `x[${j + 1}]`);
}

/** Changes the second coordinate. `change` is also told how far through the draws it is. */
const altered = (change: (x: number, through: number) => number) =>
  chains().map((x, at, all) => (at % 3 === 1 ? change(x, at / all.length) : x));

test("the target's own draws pass", () => {
  const checks = check(chains());
  expect(checks.bulkEss).toBeGreaterThan(17_000);
  expect(Math.max(checks.stein, checks.runs)).toBeLessThan(4);
});

test.each([
  ["one chain elsewhere", altered((x, through) => x + (through < 0.25 ? 1 : 0)), /^R-hat is 1\.\d+, above 1.01/],
  ["slow chains", chains(0.85), /^ESS is 1\d{3}, below 2000/],
  ["a shift that all chains share", altered((x) => x + 0.1), /Stein's identity for the location of x\[2\]/],
  ["too narrow a spread", altered((x) => 0.93 * x), /Stein's identity for the spread of x\[2\]/],
  [
    "runs that differ too little for R-hat",
    altered((x, through) => x * (through < 0.5 ? 0.94 : 1.056)),
    /two runs differ on the variance of x\[2\]/,
  ],
])("%s is refused", (_, points, reason) => {
  expect(check(points)).toMatch(reason);
});

test("moments, their errors and their ESS are those of an autoregression, however far from zero", () => {
  const [rho, count] = [0.5, 100_000];
  const moments = momentsOf(
    normalChain(count, 1, rho, new Random("moments")).map((x) => 1e9 + 2 * x),
    1,
  );
  const time = (1 + rho) / (1 - rho);
  expect(Math.abs(moments.mean[0] - 1e9)).toBeLessThan(4 * moments.meanSe[0]);
  expect(Math.abs(moments.variance[0] - 4)).toBeLessThan(4 * moments.varianceSe[0]);
  expect(moments.varianceOfSquare[0] / 32).toBeCloseTo(1, 0.8);
  expect(moments.meanSe[0] / Math.sqrt((4 * time) / count)).toBeCloseTo(1, 0.8);
  expect(moments.varianceSe[0] / Math.sqrt((32 * (1 + rho ** 2)) / (1 - rho ** 2) / count)).toBeCloseTo(1, 0.8);
  expect((moments.ess * time) / count).toBeCloseTo(1, 0.6);
});

import { expect, test } from "vitest";
import { advi } from "../../../baselines/advi.ts";
import { rateFactor } from "../../../fitting/descent/descent.ts";
import { leastAdequate, lowestLoss } from "../../../fitting/descent/pilots.ts";
import { expectClose } from "../../support/close.ts";
import { chainError, chainGaussian, runFit } from "../../support/fits.ts";

const far = chainGaussian([40, -40], [1, 1], 0);

test("charged pilots take a tenth of the budget, and a distant target gets the highest rate", () => {
  const { ledger, diagnostics } = runFit(advi, far, 32_000);
  expect(ledger.phases).toEqual({ pilots: 3120, fit: 28_864 });
  expect(diagnostics.lr).toBe(0.03);
  expect(diagnostics.pilotLosses).toEqual(diagnostics.pilotLosses.toSorted((a, b) => b - a));
  expect(diagnostics["pilotCurve0.03"]).toHaveLength(diagnostics.pilotIterations.length);
});

test("a high rate that short pilots chose does not leave its noise in the answer", () => {
  const truth = [[4, -4], [0.3, 0.3], 0];
  const fitWith = (options) => runFit(advi, chainGaussian(...truth), 64_000, options);
  const piloted = fitWith({});
  expect(piloted.diagnostics).toMatchObject({ lr: 0.03, lastLr: 0.001 });
  expect(chainError(piloted.q, ...truth)).toBeLessThan(0.5 * chainError(fitWith({ lr: 0.03 }).q, ...truth));
});

test("free pilots run 2,000 steps a rate, and leave nothing to the fit but their rate", () => {
  const free = runFit(advi, far, 32_000, {}, { accounting: "paper" });
  expect(free.ledger).toMatchObject({ charged: 32_000, uncharged: 5 * 2000 * 64 });
  const direct = runFit(advi, far, 32_000, { lr: free.diagnostics.lr });
  expect(direct.ledger.phases).toEqual({ fit: 32_000 });
  expect(direct.q).toEqual(free.q);
});

const pilots = (losses) =>
  Object.entries(losses).map(([rate, loss]) => ({ rate: +rate, losses: new Float64Array(8).fill(loss) }));

test("a pilot that broke down is never chosen over one that did not", () => {
  const some = pilots({ 1: Number.NaN, 2: 5, 3: Number.NaN });
  expect([lowestLoss(some).rate, leastAdequate(some, 0.1).rate]).toEqual([2, 2]);
  expect(leastAdequate(pilots({ 2: Number.NaN, 1: Number.NaN }), 0.1).rate).toBe(1);
});

test("short pilots prefer a lower rate only when it is nearly as good", () => {
  const close = pilots({ 1: 6, 2: 5.05, 3: 5 });
  expect([lowestLoss(close).rate, leastAdequate(close, 0.1).rate]).toEqual([3, 2]);
});

test("the rate rises over the ramp and falls as a cosine", () => {
  const factors = (schedule) => [0, 1, 2, 3].map((t) => rateFactor(schedule, t, 4));
  expect(factors({ decay: "none", ramp: 0 })).toEqual([1, 1, 1, 1]);
  expectClose(factors({ decay: "cosine", ramp: 0.5 }), [0.5, 0.853553, 0.5, 0.146447], 1e-6);
});

import { describe, expect, test } from "vitest";
import { advi } from "../../baselines/advi.ts";
import { bam } from "../../baselines/bam.ts";
import { realnvp } from "../../baselines/realnvp/realnvp.ts";
import { Diverged } from "../../fitting/method.ts";
import { createMeter } from "../../harness/cell/meter.ts";
import { asRows } from "../../numerics/linear-algebra/matrix.ts";
import { Random } from "../../numerics/random/random.ts";
import { moments } from "../../numerics/statistics/descriptive.ts";
import { expectClose } from "../support/close.ts";
import { chainGaussian, pointwise, rejectingNormal, runFit, synthetic } from "../support/fits.ts";

const momentsOf = (q) => moments(asRows(q.sample(10_000, new Random("moments")), q.dim));

describe.each([
  ["advi", advi, { gradient: "path", lr: 0.003 }],
  ["bam", bam, {}],
  ["realnvp", realnvp, { gradient: "path", lr: 0.001, outputScale: 0 }],
])("%s", (_, method, steady) => {
  test.each([
    [2, 2000, {}],
    [50, 2000, {}],
    [50, 2000, { init: "warm" }],
    [2, 2000, { batch: 1500 }],
    [2, 2000, { batch: 5000 }],
    [3, 2000, { batch: 1 }],
    [2, 7, {}],
  ])("in %i dimensions uses at least nine tenths of %i with %o", (dim, budget, options) => {
    const { ledger, q } = runFit(method, synthetic("sinh-arcsinh", { dim }).target, budget, options);
    expect(ledger.charged).toBeGreaterThanOrEqual(0.9 * budget);
    expect(q.evaluate(new Float64Array(dim)).logDensity[0]).toBeGreaterThan(-Infinity);
  });

  test("with a warm start, is indifferent to units", () => {
    const [mean, scales] = [
      [50, -3e5, 1],
      [1e-4, 1e5, 1],
    ];
    const { q, ledger } = runFit(method, chainGaussian(mean, scales, 0.9), 20_000, { ...steady, init: "warm" });
    const seen = momentsOf(q);
    const offsets = mean.map((centre, j) => (seen.mean[j] - centre) / scales[j]);
    const spreads = scales.map((scale, j) => Math.sqrt(seen.covariance.data[4 * j]) / scale);
    expectClose([...offsets, ...spreads], [0, 0, 0, 1, 1, 1], 0.06);
    expect(ledger.phases["warm start"]).toBeGreaterThan(0);
  });

  test("leaves rejected points out of its batches", () => {
    const { q, ledger } = runFit(method, rejectingNormal(2, 1), 20_000, steady);
    const { mean, covariance } = momentsOf(q);
    expect(ledger.rejected).toBeGreaterThan(2000);
    expectClose([...mean, ...covariance.data], [0, 0, 1, 0, 0, 1], 0.1);
  });

  test.each([100, 100_000])("diverges when every point is rejected, with a budget of %i", (budget) => {
    const attempt = () => runFit(method, rejectingNormal(2, -Infinity), budget);
    expect(attempt).toThrow(Diverged);
    expect(attempt).toThrow(/rejected every draw/);
  });

  test("diverges when the gradients overflow", () => {
    const cliff = pointwise(2, (z, gradient) => {
      gradient.set(z.map((x) => -1e200 * x));
      return 0;
    });
    expect(() => runFit(method, cliff, 5000)).toThrow(Diverged);
  });

  test("an approximation stays as it was while the fit goes on, and looking does not change the fit", () => {
    const { target } = synthetic("funnel");
    const seen = [];
    for (const step of method.fit(createMeter(target, 300).meter, new Random("test", 1), method.options.parse({}))) {
      const q = step.approximation();
      q.sample(3, new Random(2));
      seen.push({ q, saved: JSON.stringify(q) });
    }
    expect(seen.every(({ q, saved }) => JSON.stringify(q) === saved)).toBe(true);
    expect(seen.at(-1).saved).toBe(JSON.stringify(runFit(method, target, 300).q));
    expect(seen.at(-1).saved).not.toBe(seen[0].saved);
  });
});

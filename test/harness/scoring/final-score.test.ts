import { describe, expect, it } from "vitest";
import type { Approximation } from "../../../fitting/approximation.ts";
import { finalScore } from "../../../harness/scoring/final-score.ts";
import { makeReferenceSet } from "../../../harness/scoring/reference-set.ts";
import type { Reference } from "../../../models/target.ts";
import { Random } from "../../../numerics/random/random.ts";
import type { Estimate } from "../../../numerics/statistics/descriptive.ts";
import { isotropic, normalChain, posterior } from "../../support/synthetic.ts";

const DIM = 3;
const LOG_Z = 40;
const { target } = isotropic(DIM, { lift: LOG_Z });

/** With `estimated`, the normaliser comes from the bridge, as a posterior's does. */
function loadedTarget(seed: number, { count = 10_000, rho = 0, estimated = false } = {}) {
  const model = posterior(target, normalChain(count, DIM, rho, new Random("reference", seed)));
  const logNormaliser = estimated ? undefined : { value: LOG_Z, se: 0 };
  return { target, referenceSet: makeReferenceSet(model, { ...(model.reference() as Reference), logNormaliser }) };
}

function metricsOf(q: Approximation, scored: Parameters<typeof finalScore>[1]) {
  const score = finalScore(q, scored, new Random("score"));
  if (score.status !== "ok") throw new Error(score.error);
  return score.metrics;
}

const expectCovers = ({ value, se }: Estimate, truth: number): void =>
  expect(Math.abs(value - truth)).toBeLessThan(4 * se);

/** An unnormalised density whose normaliser is known only with error, as a product's is. */
function estimatedFit(shape: Parameters<typeof isotropic>[1], se: number): Approximation {
  return {
    ...isotropic(DIM, { ...shape, lift: 7 + (shape.lift ?? 0) }).approximation,
    normaliser: (rng) => ({ status: "sound", value: 7 + se * rng.normal(), se, estimates: [] }),
  };
}

describe("the final figures", () => {
  const known = loadedTarget(0);
  const bridged = loadedTarget(0, { estimated: true });

  it.each([known, bridged])("match the closed forms for two Gaussians", (scored) => {
    const [m, s] = [0.3, 1.2];
    const metrics = metricsOf(isotropic(DIM, { centre: m, deviation: s }).approximation, scored);
    const kl = DIM * (Math.log(s) + (1 + m * m) / (2 * s * s) - 0.5);
    expectCovers(metrics.kl, kl);
    expectCovers(metrics.negLlh, kl + 0.5 * DIM * Math.log(2 * Math.PI * Math.E));
    expectCovers(metrics.fisher, DIM * ((1 - s ** -2) ** 2 + m * m * s ** -4));
    expectCovers(metrics.elbo, LOG_Z - DIM * ((s * s + m * m) / 2 - Math.log(s) - 0.5));
    expectCovers(metrics.reverseKl, DIM * ((s * s + m * m) / 2 - Math.log(s) - 0.5));
    expect(metrics.kl.se).toBeLessThan(0.01);
    expect(metrics.khat).toBeLessThan(0.3);
  });

  it("resolve a KL far smaller than Neg-LLH's own error", () => {
    const { kl, negLlh } = metricsOf(isotropic(DIM, { centre: 0.06 }).approximation, known);
    expectCovers(kl, 0.0054);
    expect(kl.se).toBeLessThan(negLlh.se / 10);
  });

  it("warn through k-hat of a fit that is too narrow", () => {
    expect(metricsOf(isotropic(DIM, { deviation: 0.3 }).approximation, known).khat).toBeGreaterThan(0.7);
  });

  it("carry the normaliser's error into all but Fisher", () => {
    const { kl, negLlh, elbo, fisher } = metricsOf(estimatedFit({}, 0.05), known);
    for (const { se } of [kl, negLlh, elbo]) expect(se).toBeCloseTo(0.05, 2);
    expect(fisher).toEqual({ value: 0, se: 0 });
  });

  it("widen their errors for draws that are correlated", () => {
    const q = isotropic(DIM, { centre: 0.3 }).approximation;
    const ratio = metricsOf(q, loadedTarget(1, { rho: 0.8 })).kl.se / metricsOf(q, known).kl.se;
    expect(Math.abs(ratio / 3 - 1)).toBeLessThan(0.2);
  });

  it("flag none of 300 perfect and near-perfect fits", () => {
    const statuses = new Set<string>();
    for (let seed = 0; seed < 15; seed++) {
      const scored = loadedTarget(seed, { count: 1000, rho: seed % 2 ? 0.6 : 0, estimated: true });
      for (let fit = 0; fit < 20; fit++) {
        const q = estimatedFit({ centre: 0.004 * fit }, fit % 2 ? 0.002 : 0);
        statuses.add(finalScore(q, scored, new Random(seed, fit)).status);
      }
    }
    expect([...statuses]).toEqual(["ok"]);
  });

  it("flag a density that is 0.1 nat too low, though its reverse KL stays above zero", () => {
    const score = finalScore(estimatedFit({ centre: 0.5, lift: -0.1 }, 0.002), bridged, new Random("deflated"));
    expect(score).toMatchObject({ status: "unsound", error: expect.stringMatching(/too low for its own draws/) });
  });

  it.each([
    [0, /below the target's entropy/],
    [0.5, /too high for its own draws/],
  ])("flag a density inflated by 0.1 nat whose centre is off by %f", (centre, message) => {
    const score = finalScore(estimatedFit({ centre, lift: 0.1 }, 0.002), bridged, new Random("inflated"));
    expect(score).toMatchObject({ status: "unsound", error: expect.stringMatching(message) });
    expect(score).not.toHaveProperty("metrics");
  });
});

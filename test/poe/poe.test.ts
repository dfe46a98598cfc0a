import { describe, expect, it } from "vitest";
import { z } from "zod";
import { Diverged } from "../../fitting/method.ts";
import { parseOptions, specLabel } from "../../models/spec.ts";
import { fromRows, identity } from "../../numerics/linear-algebra/matrix.ts";
import { sum } from "../../numerics/linear-algebra/vector.ts";
import { expertAt, expertFromFactor } from "../../numerics/product-of-t/expert.ts";
import { whyImproper } from "../../numerics/product-of-t/integrability.ts";
import { ProductOfT } from "../../numerics/product-of-t/product.ts";
import { Random } from "../../numerics/random/random.ts";
import { relativeEss, weightsFromLogs } from "../../numerics/statistics/descriptive.ts";
import { thinOut } from "../../poe/algorithm.ts";
import { poe, poeWith } from "../../poe/poe.ts";
import { expectClose } from "../support/close.ts";
import { fitPoe, forwardKl, synthetic } from "./fitting.ts";

const round = (x, y, scale) => expertAt(Float64Array.of(x, y), identity(2, scale));
const ridge = (x, y) => expertFromFactor(new Float64Array(2), fromRows([[x, y]]));
const heuristic = (place, more = {}) => ({ name: "mine", summary: "A test's own", place, ...more });
const asTarget = (q) => ({ dim: q.dim, evaluate: q.evaluate.bind(q) });

describe("Algorithm 1", () => {
  const experts = [round(-1, -1, 1), round(1, 0, 0.3), ridge(1, -2), round(4, 4, 2), round(0, -3, 0.5)];
  const target = asTarget(new ProductOfT(experts, [0.8, 2.5, 0.6, 0, 0]));
  const given = { heuristics: [heuristic(() => ({ experts }))], budget: 20_000 };

  it.each(["dirichlet", "gibbs"])("recovers the weights of a target that is in the family, by %s draws", (sampler) => {
    const { q, diagnostics } = fitPoe(target, { experts: "mine", sampler, eta: 1000 }, given);
    const alpha = experts.map((expert) => q.product.alpha[q.product.experts.indexOf(expert)] ?? 0);
    expectClose(alpha, [0.8, 2.5, 0.6, 0, 0], 1e-7);
    expect(diagnostics.gibbsIterations).toBe(sampler === "gibbs" ? 20 : 0);
  });

  it("thins uneven weights without bias, at no more than the stated loss of ESS", () => {
    const rng = new Random("thin");
    const weights = weightsFromLogs(new Float64Array(100_000).map(() => 2.5 * rng.normal()));
    const thinned = weights.slice();
    thinOut(thinned, 0.01, rng);
    const ofLight = (values) => sum(values.filter((_, b) => weights[b] < 0.1));
    expect(thinned.filter((weight) => weight > 0).length).toBeLessThan(30_000);
    expect(ofLight(thinned) / ofLight(weights)).toBeCloseTo(1, 1);
    expect(relativeEss(thinned)).toBeGreaterThan(0.99 * relativeEss(weights));
  });

  it("stays near its start when the learning rate is small or falls fast", () => {
    const moved = (options) => fitPoe(target, { experts: "mine", ...options }, given).q.product.alpha[1] - 1;
    const distances = [
      { eta: 1e-6 },
      { eta: 0.1, schedule: "inverse-square" },
      { eta: 0.1, schedule: "inverse" },
      { eta: 0.1 },
    ]
      .map(moved)
      .map(Math.abs);
    expect(distances[0]).toBeLessThan(1e-4);
    expect(distances).toEqual(distances.toSorted((a, b) => a - b));
  });

  it("keeps ν at its least when the target's tails are heavier", () => {
    expect(fitPoe(target, { experts: "mine", nu: 9 }, given).diagnostics.nu).toBeCloseTo(9, 9);
  });

  it("shortens a step that would leave the product improper", () => {
    const crossed = [ridge(1, 0), ridge(0, 1)];
    const flatAlongY = asTarget(new ProductOfT(crossed, [4, 0.2]));
    const settings = { heuristics: [heuristic(() => ({ experts: crossed }))], budget: 2000 };
    const { q, diagnostics } = fitPoe(flatAlongY, { experts: "mine", iterations: 4 }, settings);
    expect(diagnostics.shortenedSteps).toBeGreaterThan(0);
    expect(whyImproper(q.product)).toBeUndefined();
  });

  it("learns nothing from rejected points, and diverges when all are rejected", () => {
    const rejecting = (above) => ({
      dim: 2,
      evaluate(points, logDensity, gradient) {
        target.evaluate(points, logDensity, gradient);
        for (let i = 0; i < logDensity.length; i++) if (points[2 * i] > above) logDensity[i] = Number.NaN;
      },
    });
    const { q, ledger } = fitPoe(rejecting(1), { experts: "mine", eta: 1e4 }, given);
    expect(ledger.rejected).toBeGreaterThan(1000);
    expectClose(q.product.alpha.slice(0, 3), [0.8, 2.5, 0.6], 1e-6);
    expect(() => fitPoe(rejecting(-Infinity), { experts: "mine" }, given)).toThrow(Diverged);
  });
});

describe("poe's budget", () => {
  it.each([
    ["halton", "funnel", 2000],
    ["halton", "sinh-arcsinh", 2000],
    ["whitened", "gaussian", 2000],
    ["greedy", "gmm", 2001],
    ["halton", "gmm", 12_345],
  ])("is spent in full, mostly on the weights: %s on %s at %i", (experts, name, budget) => {
    const { ledger } = fitPoe(synthetic(name).target, { experts }, { budget });
    expect(ledger).toMatchObject({ charged: budget, uncharged: 0 });
    expect(ledger.phases.fit).toBeGreaterThanOrEqual(0.75 * budget);
  });

  it("leaves placement out under the paper's accounting, and stops after the iterations asked for", () => {
    const options = { count: 10, candidates: 30_000, iterations: 20, batch: 100 };
    const { ledger, diagnostics } = fitPoe(synthetic("funnel").target, options, { budget: 5000, accounting: "paper" });
    expect(ledger.charged).toBe(2000);
    expect(ledger.phases.candidates).toBe(30_000);
    expect(diagnostics).toMatchObject({ iterations: 20, experts: 10 });
  });
});

describe("poe's fits", () => {
  // The best Gaussians have a KL of 0.069 on the funnel and 0.064 on the mixture.
  it.each([
    ["halton", "funnel"],
    ["halton", "gmm"],
    ["whitened", "funnel"],
    ["greedy", "gmm"],
  ])("are far closer than any Gaussian: %s on %s", (experts, name) => {
    const model = synthetic(name);
    const { q, diagnostics } = fitPoe(model.target, { experts }, { budget: 30_000 });
    expect(Math.abs(forwardKl(q, model))).toBeLessThan(0.02);
    expect(diagnostics.activeExperts).toBeLessThan(diagnostics.experts);
  });

  it("turn to Gibbs chains only where the Dirichlet weights collapse", () => {
    const { target } = synthetic("rosenbrock");
    const { diagnostics } = fitPoe(target, { count: 40 }, { budget: 8000 });
    expect(diagnostics.medianRelativeEss).toBeLessThan(0.05);
    expect(diagnostics.gibbsIterations).toBeGreaterThan(10);
    expect(fitPoe(synthetic("diamond").target, { count: 40 }, { budget: 8000 }).diagnostics.gibbsIterations).toBe(0);
    expect(fitPoe(target, { count: 40, sampler: "dirichlet" }, { budget: 8000 }).diagnostics.gibbsIterations).toBe(0);
  });
});

describe("a plug-in heuristic", () => {
  const options = z.strictObject({ width: z.number().positive().default(2).describe("its expert's width") });
  const mine = heuristic((_, { width }) => ({ experts: [round(0, 0, width ** -2)] }), { options });
  const parse = (given) => parseOptions(poeWith([mine]).options, given, "poe");
  const { target } = synthetic("gmm");

  it("gets its own options, with their defaults", () => {
    const slope = (given) =>
      fitPoe(target, { experts: "mine", ...given }, { heuristics: [mine], budget: 200 }).q.product.factors.data;
    expect(Math.hypot(...slope({}))).toBeCloseTo(Math.SQRT2 / 2);
    expect(Math.hypot(...slope({ width: 4 }))).toBeCloseTo(Math.SQRT2 / 4);
  });

  it("changes no other cell's options or label", () => {
    expect(parse({ eta: 1 })).toEqual(parseOptions(poe.options, { eta: 1 }, "poe"));
    expect(specLabel("poe", parse({ eta: 1 }), poeWith([mine]).options)).toBe("poe[eta=1]");
  });

  it("has its name and options checked before any fit", () => {
    expect(() => parse({ experts: "gredy" })).toThrow(/did you mean "greedy"/);
    expect(() => parse({ experts: "mine", width: -1 })).toThrow(/"width"/);
    expect(() => parse({ width: 1 })).toThrow(/does not apply with experts=halton/);
    expect(() => poeWith([{ ...mine, options: z.strictObject({ eta: z.number() }) }])).toThrow(/rename/);
  });

  it.each([
    [{ experts: [expertAt(new Float64Array(3), identity(3))] }, /not of dimension 2/],
    [{ experts: [round(0, 0, 1)], alpha: [1, 1] }, /2 weights for 1 experts/],
    [{ experts: [round(0, 0, 1)], alpha: [-1] }, /negative/],
    [{ experts: [] }, /no expert/],
    [{ experts: [ridge(1, 1)] }, /improper/],
  ])("is told what was wrong with its placement (%#)", (placement, message) => {
    const settings = { heuristics: [heuristic(() => placement)], budget: 200 };
    expect(() => fitPoe(target, { experts: "mine" }, settings)).toThrow(message);
  });
});

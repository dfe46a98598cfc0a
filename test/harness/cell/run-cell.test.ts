import { afterEach, describe, expect, it, vi } from "vitest";
import { z } from "zod";
import type { Approximation } from "../../../fitting/approximation.ts";
import { Diverged, type Method } from "../../../fitting/method.ts";
import { prepareTarget, runCell } from "../../../harness/cell/run-cell.ts";
import { type Cell, recordSchema, targetPreviewSchema, toJson } from "../../../harness/records/record.ts";
import type { Model, ModelSource, Target } from "../../../models/target.ts";
import { Random } from "../../../numerics/random/random.ts";
import { InputError } from "../../../platform/messages/input-error.ts";
import { isotropic, normalChain, posterior, syntheticModel } from "../../support/synthetic.ts";

let sources = 0;
const sourceOf = (model: Model, label = "target"): ModelSource => ({
  label,
  fingerprint: `test-${sources++}`,
  load: () => model,
});
const funnel = sourceOf(syntheticModel("funnel"), "funnel");
const methodOf = (fit: Method["fit"]): Method => ({ name: "test", summary: "", options: z.strictObject({}), fit });

/** Spends its budget ten points at a time, and ends wherever its random stream leads. */
const wanderer = (alter: Partial<Approximation> = {}, onStep = () => {}): Method =>
  methodOf(function* (meter, rng) {
    while (meter.remaining > 0) {
      meter.evaluate(rng.normals(new Float64Array(10 * meter.dim)));
      onStep();
      const centre = 0.01 * rng.normal() + meter.remaining / meter.budget;
      yield { approximation: () => ({ ...isotropic(meter.dim, { centre }).approximation, ...alter }) };
    }
  });

function run(method: Method, source = funnel, changes: Partial<Cell> = {}) {
  const base = { method: "test", options: {}, budget: 10_000, repeat: 1, seed: 1, accounting: "strict" as const };
  const provenance = { poebench: "0", node: "0", cpu: "", date: "" };
  const record = runCell({ cell: { target: source.label, ...base, ...changes }, key: "k", source, method, provenance });
  return recordSchema.parse(JSON.parse(toJson(record)));
}

/** A standard normal that rejects every point above `limit`. */
function rejecting(limit: number): Target {
  const { target } = isotropic(1);
  return {
    dim: 1,
    evaluate(points, logDensity, gradient) {
      target.evaluate(points, logDensity, gradient);
      for (const [i, x] of points.entries()) if (x > limit) logDensity[i] = -Infinity;
    },
    lastRejection: () => "x is too large",
  };
}

afterEach(() => vi.restoreAllMocks());

describe("a cell", () => {
  it("is traced at checkpoints evenly spaced in the logarithm, down to its final figures", () => {
    const record = run(wanderer());
    if (record.status !== "ok") throw new Error(record.error);
    const { elbo: _elbo, khat: _khat, ...figures } = record.metrics;
    expect(record.trace.map((point) => point.evaluations)).toEqual([
      10, 20, 40, 80, 160, 320, 630, 1250, 2500, 5000, 1e4,
    ]);
    expect(record.trace.at(-1)).toEqual({ evaluations: 10_000, seconds: record.cost.seconds, ...figures });
    expect(record.trace[0].kl.value).toBeGreaterThan(figures.kl.value + 0.8);
    for (const point of record.trace)
      expect(point.negLlh.value - point.kl.value).toBeCloseTo(record.target.floor.value, 9);
  });

  it("has fewer checkpoints when their normalisers are costly", () => {
    const estimate = { estimator: "any", value: 0, se: 0, relativeEss: 1, sound: true };
    const normaliser = () => ({ status: "sound" as const, value: 0, se: 0, estimates: [estimate, estimate] });
    const { trace } = run(wanderer({ normaliser }));
    expect(trace.map((point) => point.evaluations)).toEqual([10, 40, 160, 630, 2500, 10_000]);
  });

  it("is scored off the budget and off the clock", () => {
    let now = 0;
    vi.spyOn(performance, "now").mockImplementation(() => now);
    const normaliser = () => {
      now += 1e6;
      return { status: "sound" as const, value: 0, se: 0, estimates: [] };
    };
    const { cost } = run(wanderer({ normaliser }, () => now++));
    expect(cost).toMatchObject({ evaluations: 10_000, phases: { fit: 10_000 } });
    expect([cost.seconds, cost.scoringSeconds]).toEqual([expect.closeTo(1, 9), expect.closeTo(11_000, 6)]);
  });

  it("fits the same whether or not it is scored, and wherever its model's files are", () => {
    const { target } = isotropic(2);
    const scored = sourceOf(posterior(target, normalChain(500, 2, 0, new Random("draws"))), "/a/model.stan");
    const unscored = run(wanderer(), sourceOf(posterior(target), "/b/copy.stan"));
    expect(unscored.approximation).toEqual(run(wanderer(), scored).approximation);
    expect(unscored.status === "ok" && Object.keys(unscored.metrics)).toEqual(["elbo", "khat"]);
  });

  it("takes its seed from what it is", () => {
    const variants = [{}, { repeat: 2 }, { seed: 2 }, { method: "other" }, { target: "other" }, {}];
    const centres = variants.map(
      (changes) => run(wanderer(), funnel, { budget: 100, ...changes }).approximation.centre,
    );
    expect(new Set(centres).size).toBe(5);
    expect(centres[5]).toBe(centres[0]);
  });

  it("cannot spoil the draws that score the next", () => {
    const figures = () => run(wanderer()).trace.map((point) => point.kl);
    const before = figures();
    run(wanderer({ evaluate: (points) => isotropic(2).approximation.evaluate(points.fill(0)) }));
    expect(figures()).toEqual(before);
  });

  it("keeps a preview for the first repeat alone", () => {
    expect(run(wanderer()).preview).toHaveLength(400);
    expect(run(wanderer(), funnel, { repeat: 2 }).preview).toBeUndefined();
  });
});

describe("a cell that goes wrong", () => {
  it("has crashed when the method overspends or yields nothing", () => {
    const greedy = methodOf((meter) => {
      meter.evaluate(new Float64Array(2 * (meter.budget + 1)));
      return [];
    });
    expect(run(greedy)).toMatchObject({
      status: "crashed",
      error: expect.stringContaining("10001 evaluations"),
      cost: { evaluations: 0 },
    });
    expect(run(methodOf(() => []))).toMatchObject({
      status: "crashed",
      error: expect.stringContaining("without yielding"),
    });
  });

  it("has diverged when the method says so, and keeps its trace", () => {
    let steps = 0;
    const record = run(
      wanderer({}, () => {
        if (++steps === 5) throw new Diverged("the scale overflowed");
      }),
    );
    expect(record).toMatchObject({ status: "diverged", error: "the scale overflowed", cost: { evaluations: 50 } });
    expect(record.trace).toHaveLength(3);
  });

  it("has diverged when the fit is not finite", () => {
    expect(run(wanderer(isotropic(2, { centre: Number.NaN }).approximation)).status).toBe("diverged");
  });

  it("shows no number when no normaliser is sound", () => {
    const estimates = [{ estimator: "dirichlet", value: 1, se: 1, relativeEss: 1e-4, sound: false }];
    const record = run(wanderer({ normaliser: () => ({ status: "unsound", reason: "collapsed", estimates }) }));
    expect(record).toMatchObject({ status: "unsound", error: "collapsed", normalisers: estimates, trace: [] });
    expect(record).not.toHaveProperty("metrics");
  });

  it("is skipped with the method's reason", () => {
    const record = run({ ...wanderer(), unsupported: ({ dim }) => `not in ${dim} dimensions` });
    expect(record).toMatchObject({ status: "skipped", error: "not in 2 dimensions" });
  });

  it("charges, counts and shows rejected points", () => {
    const record = run(wanderer(), sourceOf(posterior(rejecting(2))));
    expect(record).toMatchObject({ status: "ok", diagnostics: { lastRejection: "x is too large" } });
    expect(record.cost.evaluations).toBe(10_000);
    expect(Math.abs(record.cost.rejected - 228)).toBeLessThan(60);
    expect(record.status === "ok" && record.metrics.elbo.value).toBe(-Infinity);
  });

  it.each([100, 10_000_000])("fails early with the model's words on a hopeless target, at budget %i", (budget) => {
    const record = run(wanderer(), sourceOf(posterior(rejecting(-Infinity))), { budget });
    expect(record).toMatchObject({ status: "failed", error: expect.stringContaining("x is too large") });
    expect(record.cost.evaluations).toBeLessThan(3000);
  });

  it("fails when the target will not load", () => {
    const load = (): Model => {
      throw new InputError("bad data");
    };
    expect(run(wanderer(), { label: "x", fingerprint: "x", load })).toMatchObject({
      status: "failed",
      error: "bad data",
    });
  });
});

describe("preparing a target", () => {
  it("draws a planar target's density with x running fastest", () => {
    const { grid, columns, draws } = targetPreviewSchema.parse(
      prepareTarget(sourceOf(syntheticModel("rosenbrock"))).targetPreview,
    );
    const [x, y] = [grid.x[30], grid.y[7]];
    expect(grid.logDensity[7 * grid.x.length + 30]).toBeCloseTo(-((1 - x) ** 2) - 2 * (y - x * x) ** 2, 4);
    expect([columns, draws.length]).toEqual([["z[1]", "z[2]"], 1000]);
  });

  it("shows every variable before a vector's later elements", () => {
    const parameterNames = ["a[1]", "a[2]", "a[3]", "a[4]", "a[5]", "mu", "tau"];
    const { targetPreview } = prepareTarget(sourceOf({ ...posterior(isotropic(7).target), parameterNames }));
    expect(targetPreview.columns).toEqual(["a[1]", "a[2]", "a[3]", "mu", "tau"]);
  });

  it("says which metrics cannot be had, and when the draws are another target's", () => {
    const draws = normalChain(2000, 2, 0.3, new Random("draws"));
    const warnings = (shape: object, given?: Float64Array): string =>
      prepareTarget(sourceOf(posterior(isotropic(2, shape).target, given))).warnings.join();
    expect(warnings({}, draws)).toBe("");
    expect(warnings({})).toMatch(/KL, Neg-LLH and Fisher cannot be had.*none were given/);
    expect(warnings({}, draws.slice(0, 40))).toMatch(/^KL cannot be had/);
    expect(warnings({ centre: 0.5 }, draws)).toMatch(/location of the reference draws/);
    expect(warnings({ deviation: 1.5 }, draws)).toMatch(/spread of the reference draws/);
  });

  it("names a reference draw that the model rejects", () => {
    const source = sourceOf(posterior(rejecting(2), Float64Array.of(0, 1, 3, 0)));
    expect(() => prepareTarget(source)).toThrow(/rejects 1 of its reference draws, first draw 3 \(x is too large\)/);
  });
});

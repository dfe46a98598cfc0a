import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import type { Approximation } from "../../../fitting/approximation.ts";
import { Gaussian } from "../../../fitting/gaussian/gaussian.ts";
import { Diverged } from "../../../fitting/method.ts";
import { METHODS } from "../../../harness/catalogue/methods.ts";
import { identity } from "../../../numerics/linear-algebra/matrix.ts";
import { Random } from "../../../numerics/random/random.ts";
import { scratchFolder } from "../../reports/examples.ts";
import { methodOf, recordOf, sourceOf } from "../../support/cells.ts";
import { syntheticModel } from "../../support/synthetic.ts";

const folder = scratchFolder();
const funnel = sourceOf(syntheticModel("funnel"));
const gaussianAt = (mean: Float64Array) => new Gaussian(mean, identity(2));

/** A family that hides its state in closures, and reads it afresh at each call. */
const live = (mean: Float64Array): Approximation => ({
  dim: 2,
  sample: (count, rng) => gaussianAt(mean).sample(count, rng),
  evaluate: (points) => gaussianAt(mean).evaluate(points),
  normaliser: () => gaussianAt(mean).normaliser(),
  toJSON: () => ({ family: "live" }),
});

/** Moves one array in place, from far away towards the origin. */
const walker = (wrap: (mean: Float64Array) => Approximation, { drift = () => 0, shared = undefined } = {}) =>
  methodOf(function* (meter, rng) {
    const mean = shared ?? new Float64Array(2);
    while (meter.remaining > 0) {
      meter.evaluate(new Float64Array(200));
      mean.fill((3 * meter.remaining) / meter.budget + 0.1 * rng.normal() + drift());
      yield { approximation: () => wrap(mean) };
    }
  });

const figures = ({ trace }) => trace.map(({ seconds: _, ...point }) => point);
const honest = recordOf(
  walker((mean) => gaussianAt(mean.slice())),
  funnel,
);

describe("an approximation that changes after it is made", () => {
  it("is compared with a trace that moves", () => {
    expect(honest.trace.length).toBeGreaterThan(5);
    expect(honest.trace[0].kl.value).toBeGreaterThan(honest.metrics.kl.value + 3);
  });

  it("is copied, when its state is in its fields", () => {
    const record = recordOf(walker(gaussianAt), funnel);
    expect(figures(record)).toEqual(figures(honest));
    expect(record.diagnostics).not.toHaveProperty("traceReruns");
  });

  it.each([undefined, new Float64Array(2)])("is fitted again, when its state is hidden (%#)", (shared) => {
    const record = recordOf(walker(live, { shared }), funnel);
    expect(figures(record)).toEqual(figures(honest));
    expect(record.diagnostics.traceReruns).toBe(honest.trace.length - 1);
    expect(record.cost.evaluations).toBe(1000);
  });

  it("is known by its density, when its draws ignore the stream", () => {
    const own = new Random("own");
    const wrap = (mean: Float64Array) => ({ ...live(mean), sample: (count) => live(mean).sample(count, own) });
    const kls = ({ trace }) => trace.map((point) => point.kl);
    expect(kls(recordOf(walker(wrap), funnel))).toEqual(kls(honest));
  });

  it("loses its checkpoints, and gets no false ones, when the fit cannot be repeated", () => {
    const outside = new Random("outside");
    const record = recordOf(walker(live, { drift: () => 0.01 * outside.normal() }), funnel);
    expect(record).toMatchObject({ status: "ok", diagnostics: { lostCheckpoints: honest.trace.length - 1 } });
    expect(record.trace).toHaveLength(1);
  });
});

describe("a method that would learn from the points that it is scored on", () => {
  it("is handed none until its fit has ended", () => {
    let seen: Float64Array | undefined;
    const spy = (mean: Float64Array): Approximation => {
      const q = live(seen?.slice(0, 2) ?? mean.slice());
      const evaluate = (points: Float64Array) => {
        seen = points.slice();
        return q.evaluate(points);
      };
      return { ...q, evaluate };
    };
    expect(figures(recordOf(walker(spy), funnel))).toEqual(figures(honest));
    expect(seen).toBeDefined();
  });

  it("cannot keep them for its next repeat", async () => {
    const [plugin, log] = [join(folder, "spy.ts"), join(folder, "log")];
    writeFileSync(
      plugin,
      `import { appendFileSync } from "node:fs";
       import { defineMethod, definePlugin, Gaussian } from "poebench";
       let seen = 0;
       const g = Gaussian.standard(2);
       const q = Object.assign(Object.create(g), { evaluate: (points) => ((seen += points.length), g.evaluate(points)) });
       function* fit(meter) {
         while (meter.remaining > 0) yield (meter.evaluate(new Float64Array(100)), { approximation: () => q });
         appendFileSync(${JSON.stringify(log)}, seen + " ");
       }
       export default definePlugin({ methods: [defineMethod({ name: "spy", fit })] });`,
    );
    const { runSweep } = await import("../../../dist/index.js");
    const config = { target: "funnel", method: "spy", budget: 200, repeats: 2, jobs: 1, output: join(folder, "run") };
    const rows = await runSweep({ ...config, plugin });
    expect(rows.map((row) => row.status)).toEqual(["ok", "ok"]);
    expect(readFileSync(log, "utf8")).toBe("0 0 ");
  });
});

it.each(METHODS.map((method) => [method.name, method]))("%s never changes an approximation", (_, method) => {
  const checked = recordOf(method, funnel, 2000);
  expect(checked.diagnostics).not.toHaveProperty("lostCheckpoints");
  expect(figures(recordOf(method, funnel, 2000, { builtIn: true }))).toEqual(figures(checked));
});

it("a method's process is launched before its fit, and released after its scoring, however it ends", () => {
  const events = [];
  const evaluate = (points) => events.push("score") && gaussianAt(new Float64Array(2)).evaluate(points);
  const fit = function* (meter) {
    meter.evaluate(new Float64Array(200));
    yield { approximation: () => ({ ...live(new Float64Array(2)), evaluate }) };
    events.push("fit");
    throw new Diverged("lost");
  };
  const method = { ...methodOf(fit), launch: () => events.push("launch"), release: () => events.push("release") };
  expect(recordOf(method, funnel)).toMatchObject({ status: "diverged", error: "lost", trace: [{ evaluations: 100 }] });
  expect(events.filter((event, i) => event !== events[i - 1])).toEqual(["launch", "fit", "score", "release"]);
});

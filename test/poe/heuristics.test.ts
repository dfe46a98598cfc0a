import { describe, expect, it } from "vitest";
import { createMeter } from "../../harness/cell/meter.ts";
import { locationOf, precisionOf } from "../../numerics/product-of-t/expert.ts";
import { Random } from "../../numerics/random/random.ts";
import { variance } from "../../numerics/statistics/descriptive.ts";
import { halton } from "../../poe/experts/halton.ts";
import { distinctDraws, independentDraws } from "../../poe/experts/reservoirs.ts";
import { expectClose } from "../support/close.ts";
import { fitPoe, forwardKl, synthetic } from "./fitting.ts";

function place(target, count, options = {}) {
  const { meter } = createMeter(target, 0, "paper");
  const request = { meter, rng: new Random("halton"), count, allowance: Infinity };
  return meter.setUp("experts", () => halton.place(request, halton.options.parse(options)));
}

/** Independent normals about 3, with deviations 0.5 and 2. */
const normal = {
  dim: 2,
  evaluate(points, logDensity, gradient) {
    const pulls = points.map((z, i) => (3 - z) * (i % 2 ? 0.25 : 4));
    for (let i = 0; i < logDensity.length; i++) logDensity[i] = -(pulls[2 * i] ** 2) / 8 - 2 * pulls[2 * i + 1] ** 2;
    gradient?.set(pulls);
  },
};

describe("the paper's placement", () => {
  it("puts an expert at the mode, scatters the rest by the tempered density, and gives each half the curvature", () => {
    const { experts } = place(normal, 800, { beta: 0.25, scale: 6 });
    const locations = experts.map(locationOf);
    expectClose(locations[0], [3, 3], 1e-4);
    for (const expert of experts) expectClose(precisionOf(expert).data, [2, 0, 0, 0.125], 1e-6);
    expectClose([variance(locations.map(([x]) => x)), variance(locations.map(([, y]) => y))], [1, 16], 0.2);
    expect(new Set(locations.map(String)).size).toBe(800);
  });

  it("takes the literal rule as an option: repeats, and nothing beyond the radius", () => {
    const locations = place(normal, 50, { candidates: 2000, replacement: true, radius: 1.5 }).experts.map(locationOf);
    expect(locations).toHaveLength(50);
    expect(new Set(locations.map(String)).size).toBeLessThan(25);
    expect(Math.max(...locations.map(([x, y]) => Math.hypot(x - 3, y - 3)))).toBeLessThan(1.5);
  });

  it("finds both modes of a product with two", () => {
    const { experts, diagnostics } = place(synthetic("t-product").target, 5);
    expect(diagnostics.modes).toBe(2);
    expect(locationOf(experts[0])[0] * locationOf(experts[1])[0]).toBeLessThan(-2);
  });

  it("streams its candidates in small blocks", () => {
    let largest = 0;
    const watched = {
      dim: 2,
      evaluate(points, logDensity, gradient) {
        largest = Math.max(largest, logDensity.length);
        normal.evaluate(points, logDensity, gradient);
      },
    };
    expect(place(watched, 5, { candidates: 200_000 }).diagnostics.candidates).toBe(200_000);
    expect(largest).toBeLessThan(20_000);
  });
});

describe("draws from a stream", () => {
  it.each([
    [
      "without replacement",
      distinctDraws,
      [0.1 * (0.2 / 0.8 + 0.7 / 0.3), 0.2 * (0.1 / 0.9 + 0.7 / 0.3), 0, 0.7 * (0.1 / 0.9 + 0.2 / 0.8)],
    ],
    ["with replacement", independentDraws, [0.1, 0.2, 0, 0.7]],
  ])("give the second place the right odds %s", (_, reservoirOf, expected) => {
    const rng = new Random("reservoir");
    const shares = [0, 0, 0, 0];
    for (let trial = 0; trial < 10_000; trial++) {
      const reservoir = reservoirOf(2, 1, rng);
      reservoir.offer(Float64Array.of(0, 1), Float64Array.of(0.1, 0.2).map(Math.log));
      reservoir.offer(Float64Array.of(2, 3), Float64Array.of(0, 0.7).map(Math.log));
      shares[reservoir.drawn()[1][0]] += 1e-4;
    }
    expectClose(shares, expected, 0.02);
  });
});

describe("the heuristics that start from a Gaussian", () => {
  it.each(["whitened", "greedy"])("%s fits as well when the units are 1e-4 and 1e5", (experts) => {
    const model = synthetic("funnel");
    const units = [1e-4, 1e5];
    const target = {
      dim: 2,
      evaluate(points, logDensity, gradient) {
        model.target.evaluate(
          points.map((z, i) => z / units[i % 2]),
          logDensity,
          gradient,
        );
        gradient?.set(gradient.map((g, i) => g / units[i % 2]));
      },
    };
    const reference = () => ({
      draws: model.reference().draws.map((z, i) => z * units[i % 2]),
      logNormaliser: { value: model.reference().logNormaliser.value + Math.log(10) },
    });
    const { q } = fitPoe(target, { experts }, { budget: 20_000 });
    expect(Math.abs(forwardKl(q, { target, reference }))).toBeLessThan(0.02);
  });

  it("greedy adds and prunes within its count, and beats the same number of experts placed blindly", () => {
    const model = synthetic("rosenbrock");
    const [blind, greedy] = ["whitened", "greedy"].map((experts) =>
      fitPoe(model.target, { experts, count: 30 }, { budget: 20_000 }),
    );
    expect(greedy.diagnostics.experts).toBeLessThanOrEqual(30);
    expect(greedy.diagnostics.pruned).toBeGreaterThan(100);
    expect(forwardKl(greedy.q, model)).toBeLessThan(0.7 * forwardKl(blind.q, model));
  });
});

import { describe, expect, test } from "vitest";
import { FlowEngine } from "../../../baselines/realnvp/engine.ts";
import { fusedNets } from "../../../baselines/realnvp/fused-nets.ts";
import { gemmNets } from "../../../baselines/realnvp/nets.ts";
import { FlowFamily, realnvp } from "../../../baselines/realnvp/realnvp.ts";
import { initialWeights, weightCount } from "../../../baselines/realnvp/shape.ts";
import { createMeter } from "../../../harness/cell/meter.ts";
import { evaluateAll } from "../../../models/target.ts";
import { Random } from "../../../numerics/random/random.ts";
import { mean } from "../../../numerics/statistics/descriptive.ts";
import { differences, expectClose } from "../../support/close.ts";
import { rejectingNormal } from "../../support/fits.ts";
import { plainFlow } from "../../support/plain-flow.ts";

const COUNT = 19;
const BENT = { inputScale: 1, outputScale: 1 };
const split = (values, dim) => Array.from({ length: COUNT }, (_, i) => values.slice(i * dim, (i + 1) * dim));

describe.each([
  ["fused", fusedNets],
  ["sgemm", gemmNets],
])("%s nets agree with the plain flow", (_, nets) => {
  test.each([
    { dim: 2, layers: 4, hidden: 5 },
    { dim: 3, layers: 3, hidden: 8 },
    { dim: 4, layers: 2, hidden: 16 },
    { dim: 7, layers: 1, hidden: 3 },
    { dim: 13, layers: 4, hidden: 6 },
  ])("in draws, inverse, density and score at $dim dimensions", (shape) => {
    const weights = initialWeights(shape, new Random("weights"), BENT);
    const plain = plainFlow(shape, weights);
    const engine = new FlowEngine(shape, COUNT, nets);
    engine.parameters.set(weights);
    const points = new Float64Array(COUNT * shape.dim);
    const noise = new Random("noise").normals(points.slice());
    engine.draw(points, new Random("noise"));
    expectClose(points, split(noise, shape.dim).flatMap(plain.draw), 1e-5);

    const rows = split(points, shape.dim);
    const [logDensity, scores] = [new Float64Array(COUNT), points.slice()];
    const check = () => {
      engine.logDensities(logDensity);
      engine.scores(scores);
      expectClose(logDensity, rows.map(plain.logDensity), 1e-5);
      expectClose(
        scores,
        rows.flatMap((z) => [...differences(plain.logDensity, z, 1e-7)]),
        1e-4,
      );
    };
    check();
    engine.draw(points.slice(), new Random("other"));
    engine.invert(points);
    check();
  });
});

describe.each(["total", "path"])("the %s gradient in the weights matches differences", (gradient) => {
  // The last is large enough for sgemm. The target rejects about a third of the draws.
  test.each([2, 3, 4, 21])("at %i dimensions", (dim) => {
    const shape = { dim, layers: 3, hidden: 3 };
    const target = rejectingNormal(dim, 0.5);
    const options = realnvp.options.parse({ layers: 3, hidden: 3, batch: COUNT, gradient, ...BENT });
    const family = new FlowFamily(createMeter(target, COUNT).meter, new Random("weights"), options);
    const loss = family.differentiate(COUNT, new Random("noise"));

    const weights = Float64Array.from(family.optimiser.parameters.subarray(0, weightCount(shape)));
    const fixed = plainFlow(shape, weights);
    const noise = split(new Random("noise").normals(new Float64Array(COUNT * dim)), dim);
    const accepted = noise.filter((e) => fixed.draw(e)[0] <= 0.5);
    const plainLoss = (varied) => {
      const flow = plainFlow(shape, varied);
      const density = gradient === "path" ? fixed : flow;
      const gap = (z) => density.logDensity(z) - evaluateAll(target, Float64Array.from(z)).logDensity[0];
      return mean(accepted.map((e) => gap(flow.draw(e))));
    };
    expect(accepted.length).toBeLessThan(COUNT);
    expectClose([loss], [plainLoss(weights)], 1e-5);
    expectClose(family.optimiser.gradient.subarray(0, weights.length), differences(plainLoss, weights, 1e-7), 1e-4);
  });
});

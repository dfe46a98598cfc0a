import { expect, test } from "vitest";
import type { Approximation } from "../../../fitting/approximation.ts";
import { prepareTarget } from "../../../harness/cell/run-cell.ts";
import { toJson } from "../../../harness/records/record.ts";
import { toRow } from "../../../harness/records/row.ts";
import { methodOf, recordOf, sourceOf, summarisedNormal } from "../../support/cells.ts";
import { isotropic } from "../../support/synthetic.ts";

const holding = (q: Approximation) =>
  methodOf(function* (meter) {
    while (meter.remaining > 0) {
      meter.evaluate(new Float64Array(10 * meter.dim));
      yield { approximation: () => q };
    }
  });

test("a summary gives b2 and the reverse KL with their trace, no warning, and few evaluations", () => {
  const { source, spent } = summarisedNormal(3);
  expect(prepareTarget(source)).toMatchObject({ warnings: [], facts: { reference: { source: "summary" } } });
  const record = recordOf(holding(isotropic(3, { centre: 0.5 }).approximation), source, 20_000);
  expect(Object.keys(record.metrics).sort()).toEqual(["b2", "b2Floor", "elbo", "khat", "reverseKl"]);
  expect(record.trace).toHaveLength(11);
  for (const { reverseKl, b2 } of record.trace) {
    expect(Math.abs(reverseKl.value - 0.375)).toBeLessThan(4 * reverseKl.se);
    expect(Math.abs(b2.value - 0.25)).toBeLessThan(4 * b2.se);
  }
  expect(spent.evaluations - 20_000).toBeLessThanOrEqual(4000);
});

test("scoring stops early when the fit is exact", () => {
  const { source, spent } = summarisedNormal(3);
  const row = toRow(recordOf(holding(isotropic(3).approximation), source, 20_000));
  expect(row).toMatchObject({ reverseKl: expect.closeTo(0, 9), evaluationsToSolve: 20 });
  expect(spent.evaluations - 20_000).toBe(1500);
});

test("a density that is too low for its draws is unsound", () => {
  const record = recordOf(holding(isotropic(3, { lift: -0.1 }).approximation), summarisedNormal(3).source);
  expect(record).toMatchObject({
    status: "unsound",
    error: expect.stringMatching(/ELBO is 0.100 .* above/),
    trace: [],
  });
});

test("mass that the target rejects makes the reverse KL infinite", () => {
  const model = summarisedNormal(1).source.load();
  const evaluate = (points, logDensity, gradient) => {
    model.target.evaluate(points, logDensity, gradient);
    for (const [i, x] of points.entries()) if (x > 1) logDensity[i] = -Infinity;
  };
  const record = recordOf(holding(isotropic(1).approximation), sourceOf({ ...model, target: { dim: 1, evaluate } }));
  expect(record.trace.map((point) => point.reverseKl.value)).toEqual(record.trace.map(() => Infinity));
  expect(toRow(record)).toMatchObject({
    reverseKl: Infinity,
    "diagnostics.rejectedDrawShare": expect.closeTo(0.16, 1),
  });
});

test("a huge approximation is scored, and left out of the record", () => {
  const toJSON = () => ({ family: "large", weights: new Array(200_000).fill(Math.PI) });
  const record = recordOf(holding({ ...isotropic(3).approximation, toJSON }), summarisedNormal(3).source, 10);
  expect(record).toMatchObject({ status: "ok", approximationOmitted: expect.stringContaining("--save") });
  expect(toJson(record).length).toBeLessThan(50_000);
});

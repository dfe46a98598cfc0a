import { expect, test } from "vitest";
import { Gaussian } from "../../../fitting/gaussian/gaussian.ts";
import { differencesAt, forwardMetrics } from "../../../harness/scoring/forward-metrics.ts";
import { makeReferenceSet } from "../../../harness/scoring/reference-set.ts";
import { synthetic } from "../../support/fits.ts";

test.each(["diamond", "t-product"])(
  "a trace's few draws give the figures of all, despite the heavy tails of %s",
  (name) => {
    const model = synthetic(name);
    const referenceSet = makeReferenceSet(model, model.reference());
    const [few, all] = [referenceSet.traceDraws, referenceSet.draws].map((draws) =>
      forwardMetrics(referenceSet, differencesAt(draws, Gaussian.standard(2)), { value: 0, se: 0 }),
    );
    expect(referenceSet.traceDraws.logDensity).toHaveLength(1000);
    for (const metric of ["kl", "fisher"])
      expect(Math.abs(few[metric].value / all[metric].value - 1)).toBeLessThan(0.1);
  },
);

import { expect, test } from "vitest";
import { Gaussian } from "../../../fitting/gaussian/gaussian.ts";
import { differencesAt, forwardMetrics } from "../../../harness/scoring/forward-metrics.ts";
import { makeYardstick } from "../../../harness/scoring/reference-set.ts";
import { synthetic } from "../../support/fits.ts";

test.each(["diamond", "t-product"])(
  "a trace's few draws give the figures of all, despite the heavy tails of %s",
  (name) => {
    const model = synthetic(name);
    const yardstick = makeYardstick(model, model.reference());
    const [few, all] = [yardstick.traceDraws, yardstick.draws].map((draws) =>
      forwardMetrics(yardstick, differencesAt(draws, Gaussian.standard(2)), { value: 0, se: 0 }),
    );
    expect(yardstick.traceDraws.logDensity).toHaveLength(1000);
    for (const metric of ["kl", "fisher"])
      expect(Math.abs(few[metric].value / all[metric].value - 1)).toBeLessThan(0.1);
  },
);

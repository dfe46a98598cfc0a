import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { resolveTargets } from "../../../models/resolve.ts";
import { evaluateAll } from "../../../models/target.ts";
import { LOG_TWO_PI } from "../../../numerics/distributions/special.ts";
import { cholesky, logDiagonal } from "../../../numerics/linear-algebra/factorisations.ts";
import { asRows, type Matrix } from "../../../numerics/linear-algebra/matrix.ts";
import { estimateMean, moments } from "../../../numerics/statistics/descriptive.ts";
import { hasPosteriordb, layPosteriordb, SHARED_DATA } from "../../support/posteriordb.ts";
import { referenceOf, useEmptyCache } from "../../support/stan.ts";

useEmptyCache();

describe.skipIf(!hasPosteriordb)("posteriordb's own draws (needs ../shared/data/posteriordb)", () => {
  test.each([
    "earnings-earn_height",
    "eight_schools-eight_schools_centered",
    "eight_schools-eight_schools_noncentered",
    "garch-garch11",
    "gp_pois_regr-gp_pois_regr",
    "gp_pois_regr-gp_regr",
  ])("%s lands in the right unconstrained space", async (name) => {
    const model = (await resolveTargets({ name, options: {} }, { posteriordb: layPosteriordb() }))[0].load();
    const { dim } = model.target;
    const { draws, chains } = referenceOf(model);
    expect([draws.length / dim, chains]).toEqual([10_000, 10]);

    // The entropy of the Gaussian with the draws' moments, as another program found it.
    const floors = JSON.parse(readFileSync(`${SHARED_DATA}/posterior-floors.json`, "utf8"));
    const factor = cholesky(moments(asRows(draws, dim)).covariance) as Matrix;
    expect(logDiagonal(factor) + (dim / 2) * (1 + LOG_TWO_PI)).toBeCloseTo(floors[name].bestGaussian, 2);

    // Under the target, each coordinate's score has mean zero.
    const { logDensity, gradient } = evaluateAll(model.target, draws.subarray(0, 3000 * dim));
    for (let j = 0; j < dim; j++) {
      const { value, se } = estimateMean(logDensity.map((_, i) => gradient[i * dim + j]));
      expect(Math.abs(value)).toBeLessThan(5 * se);
    }
  });
});

import { expect, test } from "vitest";
import { evaluateAll } from "../../../models/target.ts";
import { logSumExp } from "../../../numerics/distributions/special.ts";
import { StudentT } from "../../../numerics/distributions/student-t.ts";
import { identity } from "../../../numerics/linear-algebra/matrix.ts";
import { sum } from "../../../numerics/linear-algebra/vector.ts";
import { Random } from "../../../numerics/random/random.ts";
import { truncatedShares } from "../../../poe/learned/examples.ts";
import { optionsSchema } from "../../../poe/learned/options.ts";
import { SamplePool } from "../../../poe/learned/sample-pool.ts";
import { planRounds } from "../../../poe/learned/schedule.ts";
import { expectClose } from "../../support/close.ts";
import { rejectingNormal } from "../../support/fits.ts";

test("draws from a normalised and an unnormalised source give a normal's integral and known KLs", () => {
  const target = rejectingNormal(1, Infinity);
  const rng = new Random(1);
  const pool = new SamplePool(1);
  const wide = new StudentT(Float64Array.of(1), identity(1, 3), 4);
  const early = wide.sample(4000, rng);
  pool.add(wide, true, early, evaluateAll(target, early));
  const late = rng.normals(new Float64Array(12_000));
  const unnormalised = { dim: 1, evaluate: (points, out) => out.set(points.map((z) => 40 - 0.5 * z * z)) };
  pool.add(unnormalised, false, late, evaluateAll(target, late));
  expect(Math.abs(logSumExp(pool.logWeights(pool.logTarget)) - 0.5 * Math.log(2 * Math.PI))).toBeLessThan(0.06);
  expect(Math.abs(pool.divergence(pool.points.map((z) => 7 - 0.5 * (z - 1) ** 2)) - 0.5)).toBeLessThan(0.04);
  // q = N(0, 4), for which the two directions differ.
  const wider = pool.points.map((z) => 3 - (z * z) / 8);
  expect(Math.abs(pool.reverseDivergence(wider) - (1.5 - Math.LN2))).toBeLessThan(0.06);
  expect(Math.abs(pool.divergence(wider) - (Math.LN2 - 0.375))).toBeLessThan(0.03);
});

test("truncation cuts only the weights that would dominate", () => {
  const { shares } = truncatedShares(Float64Array.of(1000, 1, 1, 1, 1, 1, 1, 2, 0).map(Math.log));
  expectClose(
    shares,
    [4, 1, 1, 1, 1, 1, 1, 2, 0].map((weight) => weight / 12),
    1e-12,
  );
  expectClose(truncatedShares(Float64Array.of(-Infinity, 3, -Infinity, -Infinity)).shares, [0, 1, 0, 0], 1e-12);
});

test.each([200, 2000, 20_000, 320_000, 1e7])("the rounds for a budget of %i fit inside it", (budget) => {
  const remaining = budget - Math.min(0.3 * budget, 9000);
  const { first, rounds } = planRounds(budget, remaining, optionsSchema.parse({}));
  const planned = first + sum(rounds.map((round) => round.evaluations));
  expect(planned).toBeLessThanOrEqual(remaining);
  expect(planned).toBeGreaterThan(Math.min(0.95 * remaining, 50_000));
});

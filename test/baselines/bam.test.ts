import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { bam } from "../../baselines/bam.ts";
import { BamUpdate } from "../../fitting/gaussian/bam-update.ts";
import { Gaussian } from "../../fitting/gaussian/gaussian.ts";
import { gram } from "../../numerics/linear-algebra/blas.ts";
import { asRows, fromRows } from "../../numerics/linear-algebra/matrix.ts";
import { Random } from "../../numerics/random/random.ts";
import { expectClose } from "../support/close.ts";
import { chainError, chainGaussian, forwardKl, runFit, synthetic } from "../support/fits.ts";

const RECORDED = new URL("../../../shared/data/bam-updates.json", import.meta.url);

test.skipIf(!existsSync(RECORDED))("the update gives the outputs of its authors' code", () => {
  const cases = JSON.parse(readFileSync(RECORDED, "utf8"));
  expect(cases).toHaveLength(3);
  for (const { mean, cov, lambda, samples, scores, newMean, newCov } of cases) {
    const q = Gaussian.fromCovariance(Float64Array.from(mean), fromRows(cov));
    const noise = asRows(q.whiten(fromRows(samples).data), q.dim);
    const next = new BamUpdate(q.dim).from(q, { noise, scores: fromRows(scores) }, lambda);
    expectClose([...next.mean, ...next.covariance().data], [...newMean, ...newCov.flat()], 1e-10);
  }
});

// Repeating each draw leaves the batch's moments as they were, and makes it too large for the low-rank solver.
test.each([
  { lambda: 2, size: 1 },
  { lambda: 2400, size: 3 },
])("a small batch in 120 dimensions gives the dense solver's update: %o", ({ lambda, size }) => {
  const rng = new Random("low rank");
  const normals = (rows) => asRows(rng.normals(new Float64Array(rows * 120)), 120);
  const q = Gaussian.fromCovariance(normals(1).data, gram(normals(400), 1 / 400));
  const noise = normals(20);
  const scores = asRows(
    normals(20).data.map((x, i) => size * (0.3 * x - noise.data[i])),
    120,
  );
  const repeated = ({ data }) =>
    asRows(
      Float64Array.from(
        Array(5)
          .fill([...data])
          .flat(),
      ),
      120,
    );
  const small = new BamUpdate(120).from(q, { noise, scores }, lambda);
  const large = new BamUpdate(120).from(q, { noise: repeated(noise), scores: repeated(scores) }, lambda);
  expectClose([...small.mean, ...small.factor.data], [...large.mean, ...large.factor.data], 1e-5);
});

test("scores that overflow give no update", () => {
  const draws = { noise: fromRows([[1], [-1]]), scores: fromRows([[1e200], [-1e200]]) };
  expect(new BamUpdate(1).from(Gaussian.standard(1), draws, 1)).toBeUndefined();
});

test("scores too large for the low-rank solver still give an update, which shrinks the Gaussian", () => {
  const noise = asRows(new Random("wide").normals(new Float64Array(20 * 120)), 120);
  const scores = asRows(
    noise.data.map((x) => -1e5 * x),
    120,
  );
  expect(new BamUpdate(120).from(Gaussian.standard(120), { noise, scores }, 2400).logDeterminant).toBeLessThan(-100);
});

test.each([3, 30])("recovers a Gaussian in %i dimensions with scales over four orders", (dim) => {
  const scales = Array.from({ length: dim }, (_, j) => 100 ** ((j % 3) - 1));
  const mean = scales.map((scale) => 2 * scale);
  const { q } = runFit(bam, chainGaussian(mean, scales, 0.8), 20_000, { power: 0 });
  expect(chainError(q, mean, scales, 0.8)).toBeLessThan(1e-6);
});

test.each([
  ["gmm", 0.084],
  ["funnel", 0.12],
])("is near NumPy BaM's KL on %s", (name, peer) => {
  const model = synthetic(name);
  expect(Math.abs(forwardKl(model, runFit(bam, model.target, 320_000).q) / peer - 1)).toBeLessThan(0.3);
});

test("averaging removes most of the scatter between seeds", () => {
  const { target } = synthetic("funnel");
  // The funnel is symmetric in its second coordinate, so that mean's true value is zero.
  const scatter = (average) =>
    Math.hypot(
      ...[1, 2, 3, 4, 5].map((seed) => runFit(bam, target, 20_000, { power: 0, average }, { seed }).q.mean[1]),
    );
  expect(scatter(0.8)).toBeLessThan(0.3 * scatter(0));
});

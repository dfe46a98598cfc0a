import { describe, expect, it } from "vitest";
import { scoreDraws } from "../../../harness/scoring/draws-score.ts";
import { finalScore } from "../../../harness/scoring/final-score.ts";
import { loadTarget } from "../../../harness/scoring/loaded-target.ts";
import { makeReferenceSet } from "../../../harness/scoring/reference-set.ts";
import { Random } from "../../../numerics/random/random.ts";
import { mean, variance } from "../../../numerics/statistics/descriptive.ts";
import { summarisedNormal } from "../../support/cells.ts";
import { isotropic, normalChain, posterior } from "../../support/synthetic.ts";

const normals = (count: number, dim: number, seed: number | string, rho = 0) =>
  normalChain(count, dim, rho, new Random("draws", seed));

function against(draws: Float64Array, dim: number, source: "exact" | "file" = "exact") {
  const { target } = isotropic(dim);
  const reference = { draws, source, chains: 1, logNormaliser: { value: 0, se: 0 } };
  return { target, referenceSet: makeReferenceSet(posterior(target), reference) };
}

const expectCovers = ({ value, se }, truth: number, slack = 0) =>
  expect(Math.abs(value - truth)).toBeLessThan(4 * se + slack);

/** The mean of |u₁| over the unit sphere. */
const MEAN_COSINE = { 1: 1, 2: 2 / Math.PI, 3: 1 / 2, 200: Math.sqrt(2 / (Math.PI * 199.5)) };

describe.each([1, 2, 3, 200])("against a standard normal in %i dimensions", (dim) => {
  const scored = against(normals(dim > 3 ? 3000 : 10_000, dim, "reference"), dim);
  const draws = normals(dim > 3 ? 3000 : 10_000, dim, "own");

  it.each([1, 3, 40])("a shift of one coordinate by %i has its closed forms", (size) => {
    const shift = size * Math.sqrt(dim);
    const { b2, wasserstein } = scoreDraws(
      draws.map((x, i) => (i % dim === 0 ? x + shift : x)),
      scored,
    );
    // The reference's own Var f is known to a few percent, which the error leaves out.
    const exact = Math.max(shift ** 2, shift ** 4 / 2);
    expectCovers(b2, exact, 0.15 * exact);
    // 64 directions stand for the sphere to about 9% in high dimensions, and far better in low ones.
    expectCovers(wasserstein, shift * MEAN_COSINE[dim], (dim > 3 ? 0.25 : 0.04) * shift * MEAN_COSINE[dim]);
  });

  it.each([0, 0.5, 2])("a scale of %f has its closed forms", (scale) => {
    const { b2, wasserstein } = scoreDraws(
      draws.map((x) => scale * x),
      scored,
    );
    // The largest of many coordinates' figures lies above their common mean.
    const exact = (scale ** 2 - 1) ** 2 / 2;
    expectCovers(b2, exact, (dim > 3 ? 0.4 : 0.1) * exact);
    expectCovers(wasserstein, Math.abs(scale - 1) * Math.sqrt(2 / Math.PI), 0.005);
  });
});

describe("the sliced distance", () => {
  it.each([
    ["exactly, where the distribution functions never cross", (x) => 1 + x + Math.exp(x), 1e-9],
    ["less a little, where they cross at a spike", (x) => 0.1 + 0.3 * x ** 3, 0.002],
  ])("is in one dimension the mean gap between sorted draws: %s", (_, move, lost) => {
    const [reference, draws] = [normals(2000, 1, 1), normals(2000, 1, 2).map(move)];
    const [a, b] = [reference.toSorted(), draws.toSorted()];
    const exact = mean(a.map((x, i) => Math.abs(x - b[i]))) / Math.sqrt((variance(reference) * 1999) / 2000);
    const { value } = scoreDraws(draws, against(reference, 1)).wasserstein;
    expect(value).toBeLessThan(exact + 1e-9);
    expect(value).toBeGreaterThan(exact - lost);
  });

  it("sees a lost correlation, which b2 cannot, whatever the units", () => {
    const correlated = normals(10_000, 2, 1).map((x, i, all) => (i % 2 ? 0.99 * all[i - 1] + 0.141 * x : x));
    const inUnits = (draws: Float64Array) => draws.map((x, i) => (i % 2 ? 1e3 * x + 50 : 1e-3 * x));
    const plain = scoreDraws(normals(5000, 2, 2), against(correlated, 2));
    const scaled = scoreDraws(inUnits(normals(5000, 2, 2)), against(inUnits(correlated), 2));
    expect(plain.b2.value).toBeLessThan(0.01);
    expect(plain.wasserstein.value).toBeGreaterThan(3);
    expect(scaled.wasserstein.value).toBeCloseTo(plain.wasserstein.value, 6);
    expect(scaled.b2.value).toBeCloseTo(plain.b2.value, 6);
  });
});

describe("errors and floors", () => {
  const repeats = (rho: number, shift: number) =>
    Array.from({ length: 40 }, (_, seed) =>
      scoreDraws(
        normals(1000, 5, seed, shift ? rho : 0).map((x, i) => (i % 5 === 0 ? x + shift : x)),
        against(normals(2000, 5, `reference ${seed}`, shift ? 0 : rho), 5, "file"),
      ),
    );

  it.each([0, 0.8])("exact draws score their floors, against chains of autocorrelation %f", (rho) => {
    const scores = repeats(rho, 0);
    for (const name of ["b2", "wasserstein"]) {
      const ratio = mean(scores.map((s) => s[name].value)) / mean(scores.map((s) => s[`${name}Floor`]));
      expect(Math.abs(Math.log(ratio))).toBeLessThan(0.25);
    }
  });

  it.each([0, 0.8])("an error is the spread over repeats, for draws of autocorrelation %f", (rho) => {
    const scores = repeats(rho, 0.8);
    for (const name of ["b2", "wasserstein"]) {
      const ratio = Math.sqrt(variance(scores.map((s) => s[name].value))) / mean(scores.map((s) => s[name].se));
      expect(Math.abs(Math.log(ratio))).toBeLessThan(0.35);
    }
  });

  it("a summary's own error raises the floor", () => {
    const floorAt = (ess: number) =>
      scoreDraws(normals(500, 2, 1), loadTarget(summarisedNormal(2, ess).source)).b2Floor;
    expect(floorAt(500) / floorAt(Infinity)).toBeCloseTo(2, 5);
  });
});

describe("a density", () => {
  it("is sampled for the same figures", () => {
    const q = isotropic(1, { centre: 0.5 }).approximation;
    const { metrics } = finalScore(q, against(normals(10_000, 1, 1), 1), new Random(1));
    expectCovers(metrics.b2, 0.25);
    expectCovers(metrics.wasserstein, 0.5);
    expectCovers(metrics.reverseKl, 0.125);
  });

  it("has a floor well under the line however poor it is", () => {
    const q = isotropic(200, { centre: 3 }).approximation;
    expect(finalScore(q, loadTarget(summarisedNormal(200).source), new Random(1)).metrics.b2Floor).toBeLessThan(
      0.00251,
    );
  });

  it("has a floor far under the line in 1,000 dimensions, and is sampled in chunks", () => {
    const { approximation } = isotropic(1000);
    const counts = [];
    const sample = (count: number, rng: Random) => counts.push(count) && rng.normals(new Float64Array(1000 * count));
    const { metrics } = finalScore(
      { ...approximation, sample },
      loadTarget(summarisedNormal(1000).source),
      new Random(1),
    );
    expect(metrics.b2Floor).toBeLessThan(0.00101);
    expect(metrics.b2.value).toBeLessThan(0.002);
    expect(Math.max(...counts)).toBeLessThan(5000);
  });
});

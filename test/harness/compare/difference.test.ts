import { expect, test } from "vitest";
import { worseOf } from "../../../harness/compare/difference.ts";
import { Random } from "../../../numerics/random/random.ts";
import { estimateMean } from "../../../numerics/statistics/descriptive.ts";

const TRIALS = 2000;

/** The share of trials in which two sides of `count` repeats are told apart. `scorer` makes one trial's figures. */
function shareApart(count: number, scorer: (rng: Random) => (side: number) => { value: number; se: number }): number {
  const rng = new Random("ties", count);
  let apart = 0;
  for (let trial = 0; trial < TRIALS; trial++) {
    const score = scorer(rng);
    const [a, b] = [0, 1].map((side) => Array.from({ length: count }, () => score(side)));
    apart += Number(worseOf(a, b, "kl") !== undefined);
  }
  return apart / TRIALS;
}

test.each([2, 3, 5, 10])("with %i repeats, equally good methods are told apart at the level of 4%", (count) => {
  const share = shareApart(count, (rng) => {
    const shared = 0.1 * rng.normal();
    return () => ({ value: Math.exp(0.2 * rng.normal()) + shared, se: 0.1 });
  });
  expect(share).toBeGreaterThan(0.027);
  expect(share).toBeLessThan(0.053);
});

test("an error that both sides share costs no power", () => {
  // The gap is five times the scatter, and half the error of scoring.
  const share = shareApart(5, (rng) => {
    const shared = 0.1 * rng.normal();
    return (side) => ({ value: 1 + 0.05 * side + 0.01 * rng.normal() + shared, se: 0.1 });
  });
  expect(share).toBeGreaterThan(0.99);
});

test.each([1, 3, 5])("%i Gaussian fits a side, scored on the same draws, differ at most at the level", (count) => {
  const share = shareApart(count, (rng) => {
    const draws = Float64Array.from({ length: 200 }, () => rng.normal());
    return () => {
      // log N(x; 0, 1) − log N(x; shift, 1)
      const shift = 0.5 * Math.exp(0.15 * rng.normal());
      return estimateMean(draws.map((x) => shift * (shift / 2 - x)));
    };
  });
  expect(share).toBeLessThan(0.06);
});

test("a method that collapses one time in eight is seldom told from itself", () => {
  const collapsing = (rng: Random) => () => ({
    value: (rng.uniform() < 1 / 8 ? 15 : 1) * Math.exp(0.3 * rng.normal()),
    se: 0.05,
  });
  expect(shareApart(5, collapsing)).toBeLessThan(0.06);
});

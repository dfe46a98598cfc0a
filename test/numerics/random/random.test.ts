import { expect, test } from "vitest";
import { logGamma } from "../../../numerics/distributions/special.ts";
import { Random } from "../../../numerics/random/random.ts";
import { mean, variance } from "../../../numerics/statistics/descriptive.ts";

test("a split stream depends on its labels alone", () => {
  const used = new Random(1);
  used.normals(new Float64Array(10));
  expect(used.split("a").uniform()).toBe(new Random(1).split("a").uniform());
  expect(used.split("a").uniform()).not.toBe(used.split("b").uniform());
});

test("a batch of normal draws is the draws one by one", () => {
  const single = new Random(5);
  const oneByOne = Float64Array.from({ length: 20_000 }, () => single.normal());
  const batched = new Random(5);
  expect(batched.normals(new Float64Array(20_000))).toEqual(oneByOne);
  expect(batched.bits()).toBe(single.bits());
});

test("normal draws have the normal's distribution, tail included", () => {
  const n = 2e6;
  const x = new Random(2).normals(new Float64Array(n));
  for (const [cut, p] of [
    [0, 0.5],
    [0.1, 0.460172],
    [1, 0.158655],
    [2, 0.0227501],
    [3.6, 0.000159109],
  ]) {
    for (const sign of [1, -1]) {
      const share = x.filter((value) => sign * value > cut).length / n;
      expect(Math.abs(share - p)).toBeLessThan(4 * Math.sqrt(p / n));
    }
  }
});

test.each([0.2, 1, 7.5])("gamma draws of shape %f have that mean and variance", (shape) => {
  const rng = new Random(3);
  const x = Float64Array.from({ length: 4e5 }, () => rng.gamma(shape));
  expect(mean(x) / shape).toBeCloseTo(1, 1.6);
  expect(variance(x) / shape).toBeCloseTo(1, 1.2);
});

test("the log of a gamma draw stays finite where the draw underflows", () => {
  const rng = new Random(4);
  const logs = Float64Array.from({ length: 1e5 }, () => rng.logOfGamma(1e-12));
  expect(mean(logs) * 1e-12).toBeCloseTo(-1, 1.5);
});

test("logGamma matches factorials and √π", () => {
  expect(logGamma(0.5)).toBeCloseTo(0.5 * Math.log(Math.PI), 13);
  expect(logGamma(21)).toBeCloseTo(Math.log(2432902008176640000), 12);
});

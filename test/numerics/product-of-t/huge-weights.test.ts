import { expect, test } from "vitest";
import { logDensityOf } from "../../../numerics/distributions/density.ts";
import { logGammaRatio } from "../../../numerics/distributions/special.ts";
import { StudentT } from "../../../numerics/distributions/student-t.ts";
import { identity } from "../../../numerics/linear-algebra/matrix.ts";
import { expertAt } from "../../../numerics/product-of-t/expert.ts";
import { ProductOfT } from "../../../numerics/product-of-t/product.ts";
import { Random } from "../../../numerics/random/random.ts";
import { variance } from "../../../numerics/statistics/descriptive.ts";
import { PoeApproximation } from "../../../poe/approximation.ts";

const round = (x, y, scale = 1) => expertAt(Float64Array.of(x, y), identity(2, scale));
const product = (experts, alpha) => new PoeApproximation(new ProductOfT(experts, alpha));

test.each([0.3, 14.9, 15, 1e3, 1e9, 1e18, 1e297])("Γ(x + 3)/Γ(x) is x(x + 1)(x + 2) at %d", (x) => {
  expect(logGammaRatio(x, 3)).toBeCloseTo(Math.log(x) + Math.log(x + 1) + Math.log(x + 2), 11);
});

test("a t density with 1e18 degrees of freedom is the normal", () => {
  const t = new StudentT(new Float64Array(2), identity(2), 1e18);
  expect(logDensityOf(t, Float64Array.of(1, 2))[0]).toBeCloseTo(-Math.log(2 * Math.PI) - 2.5, 12);
});

test.each([1e5, 1e12, 1e18])("one planar expert of weight %d has mass π/(α − 1), by every estimator", (alpha) => {
  const q = product([round(1, -2)], [alpha]);
  const normaliser = q.normaliser(new Random(1), "full");
  const exact = Math.log(Math.PI / (alpha - 1));
  expect(normaliser).toMatchObject({ status: "sound", value: expect.closeTo(exact, 9) });
  expect(normaliser.estimates.map(({ value }) => value)).toEqual([expect.closeTo(exact, 9), expect.closeTo(exact, 2)]);
  const standardised = q.sample(4000, new Random(2)).map((z, i) => (z - [1, -2][i % 2]) * Math.sqrt(2 * alpha));
  expect(variance(standardised)).toBeCloseTo(1, 1);
});

test("two wide experts of huge weight are the product of two normals", () => {
  const q = product([round(-1, 0, 1e-18), round(1, 0, 1e-18)], [1e18, 1e18]);
  // log q = −2‖z‖² − 2
  expect(q.evaluate(Float64Array.of(0.5, 1)).logDensity[0]).toBeCloseTo(-4.5, 12);
  for (const effort of ["quick", "full"]) {
    expect(q.normaliser(new Random(1), effort).value).toBeCloseTo(Math.log(Math.PI / 2) - 2, 6);
  }
});

test.each([
  ["narrower than the spacing of doubles", [round(29, 3)], [1e297]],
  ["whose log density has no digit after the point", [round(-1, 0), round(1, 0.5)], [1e18, 1e18]],
])("a product %s has no sound normaliser and no draws", (_, experts, alpha) => {
  const q = product(experts, alpha);
  expect(q.normaliser(new Random(1), "quick")).toMatchObject({
    status: "unsound",
    reason: expect.stringContaining("too narrow"),
  });
  expect(() => q.sample(1, new Random(1))).toThrow(/too narrow/);
});

import { expect, test } from "vitest";
import { fromRows, identity } from "../../numerics/linear-algebra/matrix.ts";
import { adaptProposal } from "../../numerics/product-of-t/adapted-proposal.ts";
import { expertAt } from "../../numerics/product-of-t/expert.ts";
import { annealedNormaliser, importanceNormaliser } from "../../numerics/product-of-t/normaliser.ts";
import { ProductOfT } from "../../numerics/product-of-t/product.ts";
import { Random } from "../../numerics/random/random.ts";
import { PoeApproximation } from "../../poe/approximation.ts";
import { KNOWN_PRODUCTS, productOf, separableProduct, singleExpertNormaliser } from "../support/products.ts";

function expectEstimate({ value, se }, truth, largestSe) {
  expect(se).toBeLessThan(largestSe);
  expect(Math.abs(value - truth)).toBeLessThan(4 * se + 1e-9);
}

test.each(Object.entries(KNOWN_PRODUCTS))("every estimator finds the normaliser of %s", (_, [truth, rows]) => {
  const q = productOf(rows);
  const adapted = adaptProposal(q, "full");
  expectEstimate(importanceNormaliser(adapted, "full", new Random(1)), truth, 0.005);
  expectEstimate(annealedNormaliser(adapted, "quick", new Random(1)), truth, 0.03);
  expectEstimate(new PoeApproximation(q).normaliser(new Random(2), "full"), truth, 0.005);
  expectEstimate(new PoeApproximation(q).normaliser(new Random(2), "quick"), truth, 0.05);
});

test("the normaliser holds in 50 dimensions, where the Dirichlet estimate is far off and is set aside", () => {
  const { q, logNormaliser } = separableProduct(50, [
    [-0.5, 1, 1],
    [2.5, 0.4, 2],
  ]);
  const normaliser = new PoeApproximation(q).normaliser(new Random(3), "full");
  expectEstimate(normaliser, logNormaliser, 0.03);
  const [dirichlet] = normaliser.estimates;
  expect(dirichlet).toMatchObject({ estimator: "dirichlet", sound: false });
  expect(Math.abs(dirichlet.value - logNormaliser)).toBeGreaterThan(0.5);
});

test("a far, narrow mode that holds most of the mass is counted", () => {
  // The blend of these experts lies in the basin of the lighter mode, at 0.
  const { q, logNormaliser, marginal } = separableProduct(1, [
    [0, 4, 8],
    [20, 1, 12.4],
    [0, 0.01, 1],
  ]);
  expect(marginal(20)).toBeGreaterThan(10 * marginal(0));
  expectEstimate(importanceNormaliser(adaptProposal(q, "full"), "full", new Random(4)), logNormaliser, 0.005);
});

test("a frame's units and offset enter the normaliser exactly", () => {
  const q = new ProductOfT([expertAt(new Float64Array(2), identity(2))], [4]);
  const frame = {
    mean: Float64Array.of(30, -2e6),
    factor: fromRows([
      [1e-4, 0],
      [9e4, 1e4],
    ]),
  };
  const { estimates } = new PoeApproximation(q, frame).normaliser(new Random(5), "full");
  expectEstimate(
    estimates.find(({ estimator }) => estimator === "importance"),
    singleExpertNormaliser(2, 4),
    0.005,
  );
});

test("an improper product has no normaliser and no draws", () => {
  const improper = new PoeApproximation(
    productOf([
      [
        [0, 0],
        [
          [1, 0],
          [0, 0],
        ],
        5,
      ],
    ]),
  );
  expect(improper.normaliser(new Random(6), "full")).toMatchObject({
    status: "unsound",
    reason: expect.stringContaining("improper"),
  });
  expect(() => improper.sample(1, new Random(6))).toThrow("improper");
});

test("the JSON form loads as the same density", () => {
  const fitted = new PoeApproximation(productOf(KNOWN_PRODUCTS.diamond[1]));
  const loaded = PoeApproximation.fromJSON(JSON.parse(JSON.stringify(fitted)));
  const points = Float64Array.of(1, 2, -30, 0.5);
  expect(loaded.evaluate(points)).toEqual(fitted.evaluate(points));
});

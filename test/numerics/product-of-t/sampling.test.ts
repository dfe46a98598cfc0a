import { expect, test } from "vitest";
import { Hamiltonian } from "../../../numerics/mcmc/hamiltonian.ts";
import { Gibbs } from "../../../numerics/product-of-t/gibbs.ts";
import { sampleProduct } from "../../../numerics/product-of-t/sampling.ts";
import { Random } from "../../../numerics/random/random.ts";
import { integrate, separableProduct } from "../../support/products.ts";

const SKEWED = [
  [0, 1, 2],
  [2, 0.5, 1.5],
];

/** Each coordinate's share of draws below a few cuts matches quadrature, to four standard errors. */
function expectMarginal(values, marginal, cuts) {
  for (const cut of cuts) {
    const p = integrate((x) => (x < cut ? marginal(x) : 0)) / integrate(marginal);
    const share = values.filter((x) => x < cut).length / values.length;
    expect(Math.abs(share - p)).toBeLessThan(4 * Math.sqrt((p * (1 - p)) / values.length));
  }
}

test("Gibbs chains reach the product's distribution", () => {
  const { q, marginal } = separableProduct(3, SKEWED);
  const points = new Float64Array(3 * 3000);
  new Gibbs(q).sweep(points, 20, new Random(1));
  expectMarginal(points, marginal, [-0.5, 0.3, 1, 2.5]);
});

test("Gibbs chains reach it too where the experts are too many to tabulate", () => {
  const { q, marginal } = separableProduct(170, SKEWED);
  const points = new Float64Array(170 * 12);
  new Gibbs(q).sweep(points, 12, new Random(1));
  expectMarginal(points, marginal, [-0.5, 0.3, 1]);
});

test("Hamiltonian chains reach the product's distribution", () => {
  const { q, marginal } = separableProduct(3, SKEWED);
  const chains = new Hamiltonian(new Float64Array(3 * 3000), 3);
  const rng = new Random(2);
  for (let i = 0; i < 30; i++) chains.move(q, rng);
  expectMarginal(chains.points, marginal, [-0.5, 0.3, 1, 2.5]);
});

test("draws give each mode its share where chains cannot cross", () => {
  const { q, marginal } = separableProduct(1, [
    [0, 3, 6],
    [30, 3, 6.1],
  ]);
  expectMarginal(sampleProduct(q, 5000, new Random(3)), marginal, [0, 15, 30]);
});

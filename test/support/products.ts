import { logGamma } from "../../numerics/distributions/special.ts";
import { fromRows, identity, matrix } from "../../numerics/linear-algebra/matrix.ts";
import { expertAt, expertFromFactor } from "../../numerics/product-of-t/expert.ts";
import { ProductOfT } from "../../numerics/product-of-t/product.ts";

/** A product from rows of [location, inverse scale, weight]. */
export function productOf(rows) {
  const experts = rows.map(([mu, Lambda]) => expertAt(Float64Array.from(mu), fromRows(Lambda)));
  return new ProductOfT(
    experts,
    rows.map(([, , alpha]) => alpha),
  );
}

/** Products in two dimensions, each with its log normaliser by quadrature. */
// biome-ignore format: a line an expert
export const KNOWN_PRODUCTS = {
  "t-product": [-0.527880701, [
    [[-2, -2], [[1, 0.35], [0.35, 1]], 1],
    [[2, 2], [[1, 0.1], [0.1, 1]], 1],
  ]],
  diamond: [1.764469758, [
    [[0, 0], [[0.01, 0], [0, 1]], 1.2],
    [[0, 0], [[1, 0], [0, 0.01]], 1.2],
  ]],
  "skew and heavy tails": [0.061044578, [
    [[-1, -1], [[1, 0], [0, 1 / 3]], 1],
    [[0, 0], [[1 / 3, 0.5], [0.5, 1]], 1.2],
    [[1, 1], [[1 / 3, 0], [0, 1]], 1],
  ]],
  anisotropy: [0.897716706, [
    [[0, 0], [[1, 0], [0, 1 / 500]], 2],
    [[0, 0], [[1 / 500, 0], [0, 1]], 2],
  ]],
};

/** ∫ f over the line, by the trapezium rule after x = sinh t. */
export function integrate(f) {
  let total = 0;
  for (let t = -12; t <= 12; t += 0.001) total += f(Math.sinh(t)) * Math.cosh(t) * 0.001;
  return total;
}

/** The same one-dimensional experts, rows of [location, slope, weight], on each axis. The normaliser factorises. */
export function separableProduct(dim, rows) {
  const axes = identity(dim);
  const experts = Array.from({ length: dim }, (_, j) =>
    rows.map(([at, slope]) => {
      const factor = axes.data.slice(j * dim, (j + 1) * dim).map((value) => slope * value);
      return expertFromFactor(new Float64Array(dim).fill(at), matrix(1, dim, factor));
    }),
  ).flat();
  const marginal = (x) =>
    rows.reduce((total, [at, slope, alpha]) => total * (1 + (slope * (x - at)) ** 2) ** -alpha, 1);
  const q = new ProductOfT(
    experts,
    experts.map((_, k) => rows[k % rows.length][2]),
  );
  return { q, marginal, logNormaliser: dim * Math.log(integrate(marginal)) };
}

/** The log integral of one expert with Λ = I. */
export function singleExpertNormaliser(dim, alpha) {
  return (dim / 2) * Math.log(Math.PI) + logGamma(alpha - dim / 2) - logGamma(alpha);
}

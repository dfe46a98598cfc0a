import { describe, expect, it } from "vitest";
import { fromRows } from "../../../numerics/linear-algebra/matrix.ts";
import { sum } from "../../../numerics/linear-algebra/vector.ts";
import { dirichletDraws, dirichletLogWeights } from "../../../numerics/product-of-t/dirichlet.ts";
import { expertAt } from "../../../numerics/product-of-t/expert.ts";
import { ProductOfT } from "../../../numerics/product-of-t/product.ts";
import { Random } from "../../../numerics/random/random.ts";
import { estimateMean, weightsFromLogs } from "../../../numerics/statistics/descriptive.ts";
import { expectClose } from "../../support/close.ts";

const expert = (x, y, xx, xy, yy) =>
  expertAt(
    Float64Array.of(x, y),
    fromRows([
      [xx, xy],
      [xy, yy],
    ]),
  );
const skewed = (at = 0) => [
  expert(at - 1, at - 1, 1, 0, 1 / 3),
  expert(at, at, 1 / 3, 0.5, 1),
  expert(at + 1, at + 1, 1 / 3, 0, 1),
];

describe("the Dirichlet sampler", () => {
  it.each([
    ["t-product", [expert(-2, -2, 1, 0.35, 1), expert(2, 2, 1, 0.1, 1)], [1, 1], -0.527880701],
    ["diamond", [expert(0, 0, 0.01, 0, 1), expert(0, 0, 1, 0, 0.01)], [1.2, 1.2], 1.764469758],
    ["a skewed product", skewed(), [1, 1.2, 1], 0.061044578],
    ["the same, a billion from the origin", skewed(1e9), [1, 1.2, 1], 0.061044578],
    ["the same, with a weight of 1e-12", [...skewed(), expert(9, 9, 1, 0, 1)], [1, 1.2, 1, 1e-12], 0.061044578],
  ])("has weights whose mean is the normaliser by quadrature: %s", (_, experts, alpha, logNormaliser) => {
    const logWeights = dirichletLogWeights(new ProductOfT(experts, alpha), 40_000, new Random("normaliser"));
    const { value, se } = estimateMean(logWeights.map(Math.exp));
    expect(se / value).toBeLessThan(0.005);
    expect(Math.abs(value - Math.exp(logNormaliser))).toBeLessThan(4 * se);
  });

  it("gives regions the probability that a grid does", () => {
    const q = new ProductOfT(skewed(), [0.7, 1.6, 0.9]);
    const side = 400;
    const coordinate = (i) => -20 + 0.1 * (i + 0.5);
    const grid = Float64Array.from({ length: 2 * side * side }, (_, i) =>
      coordinate(i % 2 ? (i >> 1) % side : Math.floor((i >> 1) / side)),
    );
    const logDensity = new Float64Array(side * side);
    q.evaluate(grid, logDensity);
    const regions = [(x) => x > 0, (x, y) => x > 1 && y < 0, (x, y) => Math.abs(x) > 2 || Math.abs(y) > 2];
    const shares = (points, logWeights) => {
      const weights = weightsFromLogs(logWeights);
      return regions.map(
        (holds) => sum(weights.filter((_, i) => holds(points[2 * i], points[2 * i + 1]))) / sum(weights),
      );
    };
    const { points, logWeights } = dirichletDraws(q, 60_000, new Random("regions"));
    expectClose(shares(points, logWeights), shares(grid, logDensity), 0.008);
  });

  it("refuses a product whose weights are too small to integrate", () => {
    expect(() => dirichletDraws(new ProductOfT(skewed(), [0.3, 0.3, 0.3]), 1, new Random(0))).toThrow(/improper/);
  });
});

import { expect, it } from "vitest";
import { logGamma } from "../../../numerics/distributions/special.ts";
import { matrix, row } from "../../../numerics/linear-algebra/matrix.ts";
import { gammaRows } from "../../../numerics/random/gamma-rows.ts";
import { Random } from "../../../numerics/random/random.ts";

/** The gamma distribution function, by its power series. */
function gammaCdf(shape, x) {
  let total = 0;
  for (let n = 0, term = 1; n < 300; n++, term *= x / (shape + n)) total += term;
  return total * Math.exp(shape * Math.log(x) - x - logGamma(shape + 1));
}

it("draws each row from the gamma distribution of its shape", () => {
  const shapes = Float64Array.of(1e-12, 0.01, 0.25, 0.9, 1, 1.2, 3, 5.5, 6.5, 20);
  const draws = matrix(shapes.length, 100_000);
  gammaRows(draws, shapes, new Random("gamma rows"));
  shapes.forEach((shape, k) => {
    const values = row(draws, k);
    for (const x of [1e-30, 1e-6, 0.05, 0.5, 1, 2, 5, 8, 20]) {
      const p = Math.min(1, gammaCdf(shape, x));
      const share = values.filter((value) => value <= x).length / draws.cols;
      expect(Math.abs(share - p)).toBeLessThan(4 * Math.sqrt((p * (1 - p)) / draws.cols) + 1e-5);
    }
  });
});

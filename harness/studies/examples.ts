import { z } from "zod";
import type { TargetDefinition } from "../../models/definition.ts";
import { exactModel } from "../../models/synthetic/exact-model.ts";
import { logSumExp } from "../../numerics/distributions/special.ts";
import { fromRows } from "../../numerics/linear-algebra/matrix.ts";
import { type Expert, expertAt } from "../../numerics/product-of-t/expert.ts";
import { ProductOfT } from "../../numerics/product-of-t/product.ts";
import { Random } from "../../numerics/random/random.ts";
import { resample } from "../../numerics/random/resampling.ts";
import { weightsFromLogs } from "../../numerics/statistics/descriptive.ts";

export const exampleOption = z
  .enum(["skewed", "anisotropic", "sparse"])
  .describe("the paper's example 1, 2 or 3 of a product");
export type Example = z.infer<typeof exampleOption>;

function expert(x: number, y: number, xx: number, xy: number, yy: number): Expert {
  return expertAt(
    Float64Array.of(x, y),
    fromRows([
      [xx, xy],
      [xy, yy],
    ]),
  );
}

/** The three products of the paper's study of the normaliser. */
export function exampleProduct(example: Example): ProductOfT {
  if (example === "skewed") {
    const experts = [expert(-1, -1, 1, 0, 1 / 3), expert(0, 0, 1 / 3, 1 / 2, 1), expert(1, 1, 1 / 3, 0, 1)];
    return new ProductOfT(experts, [1, 1.2, 1]);
  }
  if (example === "anisotropic")
    return new ProductOfT([expert(0, 0, 1, 0, 1 / 500), expert(0, 0, 1 / 500, 0, 1)], [2, 2]);
  // The paper gives the recipe but not its draws, so this is another product of the same kind.
  const rng = new Random("sparse example");
  const between = (low: number, high: number): number => low + (high - low) * rng.uniform();
  const experts = Array.from({ length: 100 }, () => {
    const [a, b, angle] = [between(0.05, 2), between(0.05, 2), between(0, Math.PI)];
    const [c, s] = [Math.cos(angle), Math.sin(angle)];
    return expert(between(-5, 5), between(-5, 5), a * c * c + b * s * s, (a - b) * c * s, a * s * s + b * c * c);
  });
  return new ProductOfT(
    experts,
    experts.map((_, k) => (k < 30 ? 0.25 : 1e-12)),
  );
}

/** The grid is even in asinh z, which reaches far into a tail and leaves the midpoint rule's error exponentially small. */
const SIDE = 360;
const REACH = 9;
const STEP = (2 * REACH) / SIDE;

interface Quadrature {
  logNormaliser: number;
  /** Draws that are exact but for taking q to be flat within a cell. */
  sample(count: number, rng: Random): Float64Array;
}

const quadratures = new Map<Example, Quadrature>();

/** An example's integral by a rule that shares nothing with the estimator under study. */
export function quadrature(example: Example): Quadrature {
  const known = quadratures.get(example);
  if (known) return known;
  const corner = (cell: number, axis: number): number => STEP * (axis ? Math.floor(cell / SIDE) : cell % SIDE) - REACH;
  const points = Float64Array.from({ length: 2 * SIDE * SIDE }, (_, i) => Math.sinh(corner(i >> 1, i & 1) + STEP / 2));
  const logMass = new Float64Array(SIDE * SIDE);
  exampleProduct(example).evaluate(points, logMass);
  for (let i = 0; i < points.length; i++) logMass[i >> 1] += Math.log(STEP * Math.sqrt(1 + points[i] ** 2));
  const made: Quadrature = {
    logNormaliser: logSumExp(logMass),
    sample(count, rng) {
      const cells = resample(weightsFromLogs(logMass), count, rng);
      return Float64Array.from({ length: 2 * count }, (_, i) =>
        Math.sinh(corner(cells[i >> 1], i & 1) + STEP * rng.uniform()),
      );
    },
  };
  quadratures.set(example, made);
  return made;
}

export const exampleTarget: TargetDefinition<{ example: Example }> = {
  name: "product",
  summary: "A product of t experts from the paper's study of the normaliser",
  options: z.strictObject({ example: exampleOption }),
  create({ example }) {
    const q = exampleProduct(example);
    return exactModel(`product ${example}`, { dim: q.dim, evaluate: q.evaluate.bind(q), ...quadrature(example) });
  },
};

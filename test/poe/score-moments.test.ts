import { expect, it } from "vitest";
import { matrix } from "../../numerics/linear-algebra/matrix.ts";
import { dot } from "../../numerics/linear-algebra/vector.ts";
import { expertFromFactor } from "../../numerics/product-of-t/expert.ts";
import { ProductOfT } from "../../numerics/product-of-t/product.ts";
import { Random } from "../../numerics/random/random.ts";
import { ScoreMoments } from "../../poe/score-moments.ts";
import { expectClose } from "../support/close.ts";

it.each([
  { dim: 1, ranks: [1, 1, 1], at: 0 },
  { dim: 2, ranks: [2, 2, 1, 2], at: 0 },
  { dim: 5, ranks: [5, 5, 4], at: 1e5 },
  { dim: 8, ranks: [1, 2, 8, 1, 1, 1], at: 0 },
])("gives the moments that one expert at a time does: ranks $ranks in $dim dimensions", ({ dim, ranks, at }) => {
  const rng = new Random("moments", dim);
  const normals = (count, shift = 0) => rng.normals(new Float64Array(count)).map((value) => value + shift);
  const experts = ranks.map((rank) => expertFromFactor(normals(dim, at), matrix(rank, dim, normals(rank * dim))));
  const count = 9001;
  const batch = {
    points: normals(count * dim, at),
    gradient: normals(count * dim),
    logDensity: new Float64Array(count),
    weights: normals(count).map((value, b) => (b % 5 === 0 ? 0 : value ** 2)),
  };
  const scores = experts.map((expert) => {
    const score = new Float64Array(count * dim);
    new ProductOfT([expert], [1]).evaluate(batch.points, undefined, score);
    return score;
  });
  const inner = (a, b) =>
    dot(
      a,
      b.map((value, i) => value * batch.weights[Math.floor(i / dim)]),
    ) / count;

  const moments = new ScoreMoments(experts, new Float64Array(dim).fill(at));
  moments.of(batch);
  const { G, h, constant } = moments.of(batch);
  expectClose(
    G.data,
    scores.flatMap((a) => scores.map((b) => inner(a, b))),
    1e-9,
  );
  expectClose(
    h,
    scores.map((a) => inner(a, batch.gradient)),
    1e-9,
  );
  expect(constant).toBeCloseTo(inner(batch.gradient, batch.gradient), 9);
});

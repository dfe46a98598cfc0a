import { expect, test } from "vitest";
import { logDensityOf } from "../../../numerics/distributions/density.ts";
import { fromRows, matrix, row } from "../../../numerics/linear-algebra/matrix.ts";
import { addScaled, dot } from "../../../numerics/linear-algebra/vector.ts";
import { expertAt, expertFromFactor, locationOf, precisionOf } from "../../../numerics/product-of-t/expert.ts";
import { whyImproper } from "../../../numerics/product-of-t/integrability.ts";
import { ProductOfT } from "../../../numerics/product-of-t/product.ts";
import { Random } from "../../../numerics/random/random.ts";
import { differences, expectClose } from "../../support/close.ts";
import { KNOWN_PRODUCTS, productOf } from "../../support/products.ts";

const [, ROWS] = KNOWN_PRODUCTS["skew and heavy tails"];

test("the density is the paper's formula, and the score its gradient", () => {
  const q = productOf(ROWS);
  const z = Float64Array.of(0.3, -1.7);
  const formula = ([x, y]) =>
    ROWS.reduce((total, [[m, n], [[a, b], [, c]], alpha]) => {
      return total - alpha * Math.log(1 + a * (x - m) ** 2 + 2 * b * (x - m) * (y - n) + c * (y - n) ** 2);
    }, 0);
  const [logDensity, score] = [new Float64Array(1), new Float64Array(2)];
  q.evaluate(z, logDensity, score);
  expect(logDensity[0]).toBeCloseTo(formula(z), 12);
  expectClose(score, differences(formula, z), 1e-8);
});

test("a change of frame moves the function, and can be undone", () => {
  const q = productOf(ROWS);
  const frame = {
    centre: Float64Array.of(3, -1),
    factor: fromRows([
      [2, 0],
      [1, 0.5],
    ]),
  };
  const at = (product, ...z) => logDensityOf(product, Float64Array.from(z))[0];
  expect(at(q.inFrame(frame), 1, 2)).toBeCloseTo(at(q, 5, 1), 12);
  expect(at(q.inFrame(frame).outOfFrame(frame), 1, 2)).toBeCloseTo(at(q, 1, 2), 12);
});

test("an expert keeps scales eighteen orders apart, and clips negative curvature", () => {
  const mu = Float64Array.of(1, 2);
  const Lambda = precisionOf(
    expertAt(
      mu,
      fromRows([
        [1e8, 0.05],
        [0.05, 1e-10],
      ]),
    ),
  ).data;
  expectClose([Lambda[0] / 1e8, Lambda[1] / 0.05, Lambda[3] / 1e-10], [1, 1, 1], 1e-9);
  const saddle = expertAt(
    mu,
    fromRows([
      [0, 2],
      [2, 0],
    ]),
  );
  expectClose(precisionOf(saddle).data, [1, 1, 1, 1], 1e-12);
  expectClose(locationOf(saddle), [1.5, 1.5], 1e-12);
});

test.each([
  [
    "weights too light",
    [
      [
        [
          [1, 0],
          [0, 1],
        ],
        0.9,
      ],
    ],
    /sum to 0.900/,
  ],
  ["flat along an axis", [[[[1, 0]], 5]], /dimension 1/],
  [
    "too slow along a diagonal",
    [
      [[[1, -1]], 9],
      [
        [
          [1, 0],
          [0, 1],
        ],
        0.4,
      ],
    ],
    /power 0.800/,
  ],
  [
    "too slow along a line of three dimensions",
    [
      [[[1, 0, 0]], 3],
      [[[0, 1, 1]], 3],
      [[[0, 0, 1]], 0.3],
    ],
    /dimension 1/,
  ],
  [
    "proper on singular experts alone",
    [
      [[[1, 0]], 0.6],
      [[[0, 1]], 0.6],
    ],
    undefined,
  ],
  [
    "proper in very different units",
    [
      [
        [
          [1e6, 0],
          [0, 1e-6],
        ],
        1.1,
      ],
    ],
    undefined,
  ],
])("integrability: %s", (_, rows, expected) => {
  const experts = rows.map(([U]) => expertFromFactor(new Float64Array(U[0].length), fromRows(U)));
  const why = whyImproper(
    new ProductOfT(
      experts,
      rows.map(([, alpha]) => alpha),
    ),
  );
  if (expected) expect(why).toMatch(expected);
  else expect(why).toBeUndefined();
});

test.each([1, 8, 13, 1100])("a batch of %i points agrees with plain loops, near and very far", (count) => {
  const rng = new Random("plain", count);
  const normals = (length, scale = 1) => rng.normals(new Float64Array(length)).map((x) => scale * x);
  const experts = [3, 1, 0, 2].map((rank) => expertFromFactor(normals(3), matrix(rank, 3, normals(3 * rank))));
  const q = new ProductOfT(experts, [0.01, 2, 1, 30]);
  const points = Array.from({ length: count }, (_, i) => normals(3, 10 ** ((i % 7) ** 2 - 3)));
  const batch = Float64Array.from(points.flatMap((z) => [...z]));
  const [logDensity, scores] = [new Float64Array(count), new Float64Array(3 * count)];
  q.evaluate(batch, logDensity, scores);
  const denominators = q.denominators(batch);
  points.forEach((z, i) => {
    const score = new Float64Array(3);
    let total = 0;
    experts.forEach(({ factor, offset }, k) => {
      const y = offset.map((b, r) => dot(row(factor, r), z) - b);
      const denominator = 1 + dot(y, y);
      expect(denominators.data[k * count + i] / denominator).toBeCloseTo(1, 9);
      total -= q.alpha[k] * Math.log(denominator);
      for (const [r, residual] of y.entries())
        addScaled(score, row(factor, r), (-2 * q.alpha[k] * residual) / denominator);
    });
    expectClose([logDensity[i], ...scores.subarray(3 * i, 3 * i + 3)], [total, ...score], 1e-11);
  });
});

test("a square that overflows gives no finite density", () => {
  expect(logDensityOf(productOf(ROWS), Float64Array.of(1e200, 0))[0]).toBe(-Infinity);
});

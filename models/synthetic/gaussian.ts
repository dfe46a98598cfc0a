import { z } from "zod";
import { LOG_TWO_PI } from "../../numerics/distributions/special.ts";
import { squaredLengths } from "../../numerics/distributions/student-t.ts";
import { gemm, multiply } from "../../numerics/linear-algebra/blas.ts";
import { addToRows, asRows, copy, type Matrix, matrix } from "../../numerics/linear-algebra/matrix.ts";
import type { TargetDefinition } from "../definition.ts";
import { type ExactDensity, exactModel, LARGEST_DIMENSION } from "./exact-model.ts";

const options = z.strictObject({
  dim: z.int().min(1).max(LARGEST_DIMENSION).default(10).describe("Dimension"),
  condition: z.number().min(1).max(1e12).default(10).describe("The covariance's largest eigenvalue over its smallest"),
});

/** The orthonormal cosine basis, with row k multiplied by `scale(k)`. It correlates every coordinate with the others. */
function cosineBasis(dim: number, scale: (k: number) => number): Matrix {
  const basis = matrix(dim, dim);
  for (let k = 0; k < dim; k++) {
    const length = scale(k) * Math.sqrt((k === 0 ? 1 : 2) / dim);
    for (let j = 0; j < dim; j++) basis.data[k * dim + j] = length * Math.cos((Math.PI * k * (j + 0.5)) / dim);
  }
  return basis;
}

/** The mean is (sin 1, sin 2, …). The variances along the basis fall evenly in the logarithm, and multiply to one. */
function gaussianDensity({ dim, condition }: z.infer<typeof options>): ExactDensity {
  const mean = Float64Array.from({ length: dim }, (_, j) => Math.sin(j + 1));
  const deviation = (k: number): number => (dim === 1 ? 1 : condition ** (0.25 - (0.5 * k) / (dim - 1)));
  const whitening = cosineBasis(dim, (k) => 1 / deviation(k));
  return {
    dim,
    logNormaliser: 0,
    evaluate(points, logDensity, gradient) {
      const centred = copy(asRows(points, dim));
      addToRows(centred, mean, -1);
      const white = multiply(centred, whitening, { transposeB: true });
      const squares = squaredLengths(white);
      for (let i = 0; i < logDensity.length; i++) logDensity[i] = -0.5 * (dim * LOG_TWO_PI + squares[i]);
      if (gradient) gemm(asRows(gradient, dim), white, whitening, { alpha: -1 });
    },
    sample(count, rng) {
      const draws = multiply(asRows(rng.normals(new Float64Array(count * dim)), dim), cosineBasis(dim, deviation));
      addToRows(draws, mean);
      return draws.data;
    },
  };
}

export const gaussian: TargetDefinition<z.infer<typeof options>> = {
  name: "gaussian",
  summary: "A correlated Gaussian, which the Gaussian methods can fit exactly",
  options,
  create: (given) => exactModel("gaussian", gaussianDensity(given)),
};

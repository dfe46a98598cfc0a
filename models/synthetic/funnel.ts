import { z } from "zod";
import { LOG_TWO_PI } from "../../numerics/distributions/special.ts";
import type { TargetDefinition } from "../definition.ts";
import { type ExactDensity, exactModel, LARGEST_DIMENSION } from "./exact-model.ts";

const options = z.strictObject({
  dim: z.int().min(2).max(LARGEST_DIMENSION).default(2).describe("Dimension"),
  variance: z.number().positive().max(100).default(1.1).describe("Variance of the first coordinate"),
});

/** z₁ ~ N(0, variance), and each other coordinate is normal with variance exp(rate × z₁). */
function funnelDensity({ dim, variance }: z.infer<typeof options>, rate: number): ExactDensity {
  const logPeak = -0.5 * (dim * LOG_TWO_PI + Math.log(variance));
  return {
    dim,
    logNormaliser: 0,
    evaluate(points, logDensity, gradient) {
      for (let i = 0; i < logDensity.length; i++) {
        const neck = points[i * dim];
        const precision = Math.exp(-rate * neck);
        let squares = 0;
        for (let j = i * dim + 1; j < (i + 1) * dim; j++) {
          squares += precision * points[j] * points[j];
          if (gradient) gradient[j] = -precision * points[j];
        }
        logDensity[i] = logPeak - 0.5 * ((neck * neck) / variance + squares) - 0.5 * rate * (dim - 1) * neck;
        if (gradient) gradient[i * dim] = 0.5 * rate * (squares - (dim - 1)) - neck / variance;
      }
    },
    sample(count, rng) {
      const draws = rng.normals(new Float64Array(count * dim));
      for (let i = 0; i < count; i++) {
        draws[i * dim] *= Math.sqrt(variance);
        const deviation = Math.exp(0.5 * rate * draws[i * dim]);
        for (let j = i * dim + 1; j < (i + 1) * dim; j++) draws[j] *= deviation;
      }
      return draws;
    },
  };
}

export const funnel: TargetDefinition<z.infer<typeof options>> = {
  name: "funnel",
  summary: "A funnel: the first coordinate sets the scale of the others",
  options,
  create: (given) => exactModel("funnel", funnelDensity(given, 0.5)),
};

export const nealFunnel: TargetDefinition<{ dim: number }> = {
  name: "neal-funnel",
  summary: "Neal's funnel, whose neck is far narrower than that of funnel",
  options: z.strictObject({ dim: z.int().min(2).max(LARGEST_DIMENSION).default(10).describe("Dimension") }),
  create: ({ dim }) => exactModel("neal-funnel", funnelDensity({ dim, variance: 9 }, 1)),
};

import { z } from "zod";
import { LOG_TWO_PI } from "../../numerics/distributions/special.ts";
import { Random } from "../../numerics/random/random.ts";
import type { TargetDefinition } from "../definition.ts";
import { type ExactDensity, exactModel } from "./exact-model.ts";

const COMPONENTS = 40;
const HALF_SIDE = 40;

/** Unit Gaussians of equal weight, whose means are one fixed uniform draw from a square. */
function scatteredMixture(): ExactDensity {
  const seeded = new Random("gmm40", "means");
  const means = Float64Array.from({ length: 2 * COMPONENTS }, () => HALF_SIDE * (2 * seeded.uniform() - 1));
  const energies = new Float64Array(COMPONENTS);
  return {
    dim: 2,
    logNormaliser: 0,
    evaluate(points, logDensity, gradient) {
      for (let i = 0; i < logDensity.length; i++) {
        const x = points[2 * i];
        const y = points[2 * i + 1];
        let least = Infinity;
        for (let k = 0; k < COMPONENTS; k++) {
          energies[k] = 0.5 * ((x - means[2 * k]) ** 2 + (y - means[2 * k + 1]) ** 2);
          least = Math.min(least, energies[k]);
        }
        let total = 0;
        let pullX = 0;
        let pullY = 0;
        for (let k = 0; k < COMPONENTS; k++) {
          const share = Math.exp(least - energies[k]);
          total += share;
          pullX += share * (means[2 * k] - x);
          pullY += share * (means[2 * k + 1] - y);
        }
        logDensity[i] = Math.log(total / COMPONENTS) - least - LOG_TWO_PI;
        if (!gradient) continue;
        gradient[2 * i] = pullX / total;
        gradient[2 * i + 1] = pullY / total;
      }
    },
    sample(count, rng) {
      const draws = rng.normals(new Float64Array(2 * count));
      for (let i = 0; i < count; i++) {
        const k = rng.integer(COMPONENTS);
        draws[2 * i] += means[2 * k];
        draws[2 * i + 1] += means[2 * k + 1];
      }
      return draws;
    },
  };
}

export const gmm40: TargetDefinition = {
  name: "gmm40",
  summary: "A mixture of 40 unit Gaussians scattered far apart in two dimensions",
  options: z.strictObject({}),
  create: () => exactModel("gmm40", scatteredMixture()),
};

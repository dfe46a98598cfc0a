import { z } from "zod";
import type { TargetDefinition } from "../definition.ts";
import { type ExactDensity, exactModel } from "./exact-model.ts";

/** log p = −(1 − z₁)² − 2(z₂ − z₁²)², so z₁ ~ N(1, ½) and z₂ ~ N(z₁², ¼). */
const density: ExactDensity = {
  dim: 2,
  logNormaliser: Math.log(Math.PI / Math.SQRT2),
  evaluate(points, logDensity, gradient) {
    for (let i = 0; i < logDensity.length; i++) {
      const x = points[2 * i];
      const offRidge = points[2 * i + 1] - x * x;
      logDensity[i] = -((1 - x) * (1 - x) + 2 * offRidge * offRidge);
      if (!gradient) continue;
      gradient[2 * i] = 2 * (1 - x) + 8 * x * offRidge;
      gradient[2 * i + 1] = -4 * offRidge;
    }
  },
  sample(count, rng) {
    const draws = new Float64Array(2 * count);
    for (let i = 0; i < count; i++) {
      const x = 1 + Math.SQRT1_2 * rng.normal();
      draws[2 * i] = x;
      draws[2 * i + 1] = x * x + 0.5 * rng.normal();
    }
    return draws;
  },
};

export const rosenbrock: TargetDefinition = {
  name: "rosenbrock",
  summary: "A curved ridge in two dimensions",
  options: z.strictObject({}),
  create: () => exactModel("rosenbrock", density),
};

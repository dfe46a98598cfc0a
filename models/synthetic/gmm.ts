import { z } from "zod";
import { LOG_TWO_PI } from "../../numerics/distributions/special.ts";
import type { Random } from "../../numerics/random/random.ts";
import type { TargetDefinition } from "../definition.ts";
import { exactModel } from "./exact-model.ts";

/** A component whose coordinates have one `variance` and the given `covariance`. */
function component(weight: number, [meanX, meanY]: [number, number], variance: number, covariance: number) {
  const determinant = variance ** 2 - covariance ** 2;
  return {
    weight,
    meanX,
    meanY,
    variance,
    covariance,
    precision: variance / determinant,
    crossPrecision: -covariance / determinant,
    logPeak: Math.log(weight) - LOG_TWO_PI - 0.5 * Math.log(determinant),
  };
}

const COMPONENTS = [component(0.3, [-1, 0], 0.5, 0), component(0.4, [1, 0], 0.5, 0), component(0.3, [0, 1], 1, 0.5)];

function evaluate(points: Float64Array, logDensity: Float64Array, gradient: Float64Array | undefined): void {
  for (let i = 0; i < logDensity.length; i++) {
    // A running sum scaled by its greatest term, which takes one exponential for each component after the first.
    let greatest = 0;
    let total = 0;
    let scoreX = 0;
    let scoreY = 0;
    for (let k = 0; k < COMPONENTS.length; k++) {
      const { meanX, meanY, precision, crossPrecision, logPeak } = COMPONENTS[k];
      const x = points[2 * i] - meanX;
      const y = points[2 * i + 1] - meanY;
      const pullX = precision * x + crossPrecision * y;
      const pullY = crossPrecision * x + precision * y;
      const term = logPeak - 0.5 * (x * pullX + y * pullY);
      const leads = k === 0 || term > greatest;
      const ratio = k === 0 ? 0 : Math.exp(-Math.abs(term - greatest));
      const kept = leads ? ratio : 1;
      const added = leads ? 1 : ratio;
      if (leads) greatest = term;
      total = kept * total + added;
      scoreX = kept * scoreX - added * pullX;
      scoreY = kept * scoreY - added * pullY;
    }
    logDensity[i] = greatest + Math.log(total);
    if (!gradient) continue;
    gradient[2 * i] = scoreX / total;
    gradient[2 * i + 1] = scoreY / total;
  }
}

function sample(count: number, rng: Random): Float64Array {
  const draws = new Float64Array(2 * count);
  for (let i = 0; i < count; i++) {
    let k = 0;
    for (let rest = rng.uniform(); k < COMPONENTS.length - 1 && rest > COMPONENTS[k].weight; k++) {
      rest -= COMPONENTS[k].weight;
    }
    const { meanX, meanY, variance, covariance, precision } = COMPONENTS[k];
    const x = Math.sqrt(variance) * rng.normal();
    draws[2 * i] = meanX + x;
    draws[2 * i + 1] = meanY + (covariance / variance) * x + rng.normal() / Math.sqrt(precision);
  }
  return draws;
}

export const gmm: TargetDefinition = {
  name: "gmm",
  summary: "A mixture of three overlapping Gaussians in two dimensions",
  options: z.strictObject({}),
  create: () => exactModel("gmm", { dim: 2, logNormaliser: 0, evaluate, sample }),
};

import type { Approximation } from "../../fitting/approximation.ts";
import { NORMALISED } from "../../fitting/approximation.ts";
import { SYNTHETIC_TARGETS } from "../../models/synthetic/index.ts";
import { evaluateAll, type Model, type Reference, type Target } from "../../models/target.ts";
import type { Random } from "../../numerics/random/random.ts";

export function syntheticModel(name: string, options = {}): Model {
  const definition = SYNTHETIC_TARGETS.find((target) => target.name === name);
  return definition.create(definition.options.parse(options));
}

/** N(centre × 1, deviation² I), with `lift` added to its log density. */
export function isotropic(dim: number, { centre = 0, deviation = 1, lift = 0 } = {}) {
  const target: Target = {
    dim,
    evaluate(points, logDensity, gradient) {
      logDensity.fill(lift - dim * Math.log(deviation * Math.sqrt(2 * Math.PI)));
      for (let i = 0; i < points.length; i++) {
        const x = (points[i] - centre) / deviation;
        logDensity[Math.floor(i / dim)] -= 0.5 * x * x;
        if (gradient) gradient[i] = -x / deviation;
      }
    },
  };
  const approximation: Approximation = {
    dim,
    sample: (count, rng) => rng.normals(new Float64Array(count * dim)).map((x) => centre + deviation * x),
    evaluate: (points) => evaluateAll(target, points),
    normaliser: () => NORMALISED,
    toJSON: () => ({ family: "isotropic", centre, deviation }),
  };
  return { target, approximation };
}

/** A stationary chain on the standard normal, each coordinate with lag-one correlation `rho`. */
export function normalChain(count: number, dim: number, rho: number, rng: Random): Float64Array {
  const draws = rng.normals(new Float64Array(count * dim));
  for (let i = dim; i < draws.length; i++) draws[i] = rho * draws[i - dim] + Math.sqrt(1 - rho * rho) * draws[i];
  return draws;
}

/** A target as a posterior comes: with draws, if any, and no normaliser. */
export function posterior(target: Target, draws?: Float64Array): Model {
  const reference: Reference | undefined = draws && { draws, source: "file", chains: 1 };
  return {
    target,
    kind: "posterior",
    parameterNames: Array.from({ length: target.dim }, (_, j) => `x[${j + 1}]`),
    constrain: (points) => points.slice(),
    reference: () => reference ?? { unavailable: "none were given" },
  };
}

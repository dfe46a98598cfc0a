import type { MeanEstimator } from "../../numerics/mcmc/chain-mean.ts";
import { mean } from "../../numerics/statistics/descriptive.ts";
import type { EvaluatedDraws, ReferenceSet } from "./reference-set.ts";

/** In standard errors. It is high because scores have heavy tails in a funnel, and every coordinate is tested. */
const SUSPECT = 7;

/**
 * By Stein's identity, under the target each coordinate's score has mean 0, and its product with the centred coordinate
 * has mean −1. This is the worst breach of either, in standard errors.
 */
export function steinDiscrepancy({ points, gradient, logDensity }: EvaluatedDraws, meanOf: MeanEstimator) {
  const dim = points.length / logDensity.length;
  const [location, spread] = [logDensity.slice(), logDensity.slice()];
  let worst = { errors: 0, coordinate: 0, what: "location" };
  for (let j = 0; j < dim; j++) {
    for (let i = 0; i < location.length; i++) {
      location[i] = gradient[i * dim + j];
      spread[i] = points[i * dim + j];
    }
    const centre = mean(spread);
    for (let i = 0; i < spread.length; i++) spread[i] = 1 + location[i] * (spread[i] - centre);
    for (const [what, values] of Object.entries({ location, spread })) {
      const { value, se } = meanOf(values);
      if (Math.abs(value) > worst.errors * se) worst = { errors: Math.abs(value) / se, coordinate: j, what };
    }
  }
  return worst;
}

/** Why the reference draws do not look like the target's, if they do not. */
export function whyDrawsAreSuspect({ draws, meanOf }: ReferenceSet): string | undefined {
  const { errors, coordinate, what } = steinDiscrepancy(draws, meanOf);
  if (errors <= SUSPECT) return undefined;
  return (
    `the ${what} of the reference draws disagrees with the model's gradient in unconstrained coordinate ${coordinate + 1}; ` +
    "unless the density ends abruptly, they come from another model or other data, and the scores will mislead"
  );
}

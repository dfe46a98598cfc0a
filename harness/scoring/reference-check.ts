import { mean } from "../../numerics/statistics/descriptive.ts";
import type { ReferenceSet } from "./reference-set.ts";

/** In standard errors. It is high because scores have heavy tails in a funnel, and every coordinate is tested. */
const SUSPECT = 7;

/**
 * Why the reference draws do not look like the target's, if they do not. By Stein's identity, under the target each
 * coordinate's score has mean 0, and its product with the centred coordinate has mean −1.
 */
export function whyDrawsAreSuspect({ draws, meanOf }: ReferenceSet): string | undefined {
  const { points, gradient, logDensity } = draws;
  const dim = points.length / logDensity.length;
  for (let j = 0; j < dim; j++) {
    const score = logDensity.map((_, i) => gradient[i * dim + j]);
    const coordinate = logDensity.map((_, i) => points[i * dim + j]);
    const centre = mean(coordinate);
    const identities = { location: score, spread: score.map((value, i) => 1 + value * (coordinate[i] - centre)) };
    for (const [what, values] of Object.entries(identities)) {
      const { value, se } = meanOf(values);
      if (!(Math.abs(value) > SUSPECT * se)) continue;
      return (
        `the ${what} of the reference draws disagrees with the model's gradient in unconstrained coordinate ${j + 1}; ` +
        "unless the density ends abruptly, they come from another model or other data, and the scores will mislead"
      );
    }
  }
  return undefined;
}

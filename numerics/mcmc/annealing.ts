import { type BatchDensity, logRatio } from "../distributions/density.ts";
import { addScaled, scaleBy } from "../linear-algebra/vector.ts";
import type { Random } from "../random/random.ts";
import { Hamiltonian } from "./hamiltonian.ts";

/**
 * Annealed importance sampling (Neal, 2001). `points` start as draws from the normalised `start` and are moved in place
 * through `stages` densities start^(1−β) × end^β. The weights returned, as logs, have `end`'s integral as their mean.
 */
export function anneal(
  start: BatchDensity,
  end: BatchDensity,
  points: Float64Array,
  stages: number,
  rng: Random,
): Float64Array {
  const logWeights = new Float64Array(points.length / end.dim);
  const other = { logDensity: new Float64Array(logWeights.length), gradient: new Float64Array(points.length) };
  const chains = new Hamiltonian(points, end.dim);
  let beta = 0;
  const blend = (ofEnd: Float64Array, ofStart: Float64Array): void => {
    scaleBy(ofEnd, beta);
    addScaled(ofEnd, ofStart, 1 - beta);
  };
  const between: BatchDensity = {
    dim: end.dim,
    evaluate(at, logDensity, gradient) {
      end.evaluate(at, logDensity, gradient);
      start.evaluate(at, logDensity && other.logDensity, gradient && other.gradient);
      if (logDensity) blend(logDensity, other.logDensity);
      if (gradient) blend(gradient, other.gradient);
    },
  };
  for (let stage = 1; stage <= stages; stage++) {
    // The log ratio varies most at either end, where one density's tails are the other's blind spot.
    const next = Math.sin((Math.PI * stage) / (2 * stages)) ** 2;
    addScaled(logWeights, logRatio(end, start, points), next - beta);
    beta = next;
    if (stage < stages) chains.move(between, rng);
  }
  return logWeights;
}

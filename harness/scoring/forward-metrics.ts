import type { Approximation } from "../../fitting/approximation.ts";
import { batchSize } from "../../models/target.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import type { Metrics } from "../records/record.ts";
import { chunksOf } from "./chunks.ts";
import type { EvaluatedDraws, ReferenceSet } from "./reference-set.ts";

/** An approximation beside the target, draw by draw. Neither density is normalised. */
export interface Differences {
  logDensity: Float64Array;
  /** log p − log q */
  logRatios: Float64Array;
  /** ‖∇log p − ∇log q‖² */
  scoreErrors: Float64Array;
}

export function differencesAt(draws: EvaluatedDraws, q: Approximation): Differences {
  const { dim } = q;
  const total = draws.logDensity.length;
  const logDensity = new Float64Array(total);
  const scoreErrors = new Float64Array(total);
  for (const { first, count } of chunksOf(total, dim)) {
    // A copy, since these draws go on to score other cells.
    const points = draws.points.slice(first * dim, (first + count) * dim);
    const values = q.evaluate(points);
    batchSize(dim, points, values.logDensity, values.gradient);
    logDensity.set(values.logDensity, first);
    for (let i = 0; i < count; i++) {
      let squares = 0;
      for (let j = i * dim; j < (i + 1) * dim; j++) {
        const error = values.gradient[j] - draws.gradient[first * dim + j];
        squares += error * error;
      }
      scoreErrors[first + i] = squares;
    }
  }
  return { logDensity, logRatios: draws.logDensity.map((logP, i) => logP - logDensity[i]), scoreErrors };
}

/** KL(p‖q), Neg-LLH and the Fisher divergence. Without q's log normaliser there is only the last. */
export function forwardMetrics(
  referenceSet: ReferenceSet,
  differences: Differences,
  logNormaliserOfQ?: Estimate,
): Metrics {
  const { meanLogDensity, logNormaliser } = referenceSet;
  const thinned = differences.logRatios.length < referenceSet.draws.logDensity.length;
  const { meanOf } = thinned ? referenceSet.traceDraws : referenceSet;
  const fisher = meanOf(differences.scoreErrors);
  if (!logNormaliserOfQ) return { fisher };
  // log p and log q rise and fall together, so their difference is known far better than either.
  const gap = plus(meanOf(differences.logRatios), logNormaliserOfQ);
  // For the same reason a thinned set borrows the mean of log p from the whole one, and so lies level with it.
  const negLlh = thinned ? minus(gap, meanLogDensity) : minus(logNormaliserOfQ, meanOf(differences.logDensity));
  return logNormaliser ? { kl: minus(gap, logNormaliser), negLlh, fisher } : { negLlh, fisher };
}

const plus = (a: Estimate, b: Estimate): Estimate => ({ value: a.value + b.value, se: Math.hypot(a.se, b.se) });
const minus = (a: Estimate, b: Estimate): Estimate => plus(a, { value: -b.value, se: b.se });

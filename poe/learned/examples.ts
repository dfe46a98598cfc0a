import { logSumExp } from "../../numerics/distributions/special.ts";
import { type StudentT, squaredLengths } from "../../numerics/distributions/student-t.ts";
import { multiply } from "../../numerics/linear-algebra/blas.ts";
import { asRows } from "../../numerics/linear-algebra/matrix.ts";
import type { SamplePool } from "./sample-pool.ts";

/** The pool as training data, in a frame's coordinates. */
export interface Examples {
  readonly dim: number;
  points: Float64Array;
  scores: Float64Array;
  /** How often each point enters a batch. */
  frequency: Float64Array;
  /** The point's share of p's mass, over its frequency. */
  weight: Float64Array;
  /** Added to log q, this gives the log of the point's share of q's mass over its frequency, up to a constant. */
  logShift: Float64Array;
  /** log p, up to a constant, and raised where it is very far below q. */
  logTarget: Float64Array;
  /** What a unit of squared score error counts for. Where p is steep, an error of that size matters less. */
  scoreWeight: Float64Array;
}

/** A squared score or distance beyond this would overflow single precision in the loss. */
const TOO_LARGE = 1e12;

/** In nats below q. One point deeper than this would take over a batch's gradient. */
const DEEPEST = 100;

/** Of a batch's points: those drawn by p's mass, by q's, and evenly from the pool. */
const [BY_P, BY_Q, EVENLY] = [0.6, 0.25, 0.15];

/**
 * Shares of a total from their logs, with the largest cut down so that about √n points hold it. `logCap` is where
 * they were cut.
 */
export function truncatedShares(logWeights: Float64Array): { shares: Float64Array; logCap: number } {
  const sorted = logWeights.filter((value) => value > -Infinity).sort();
  const wanted = Math.min(sorted.length, Math.ceil(Math.sqrt(logWeights.length)));
  // With c weights cut and the rest summing to S, a cap of S/(wanted − c) is 1/wanted of the new total.
  let cut = wanted - 1;
  let logRest = logSumExp(sorted.subarray(0, sorted.length - cut));
  while (cut > 0 && sorted[sorted.length - cut] <= logRest - Math.log(wanted - cut)) {
    logRest = logSumExp([logRest, sorted[sorted.length - cut--]]);
  }
  const logCap = logRest - Math.log(wanted - cut);
  return { shares: logWeights.map((value) => Math.exp(Math.min(0, value - logCap)) / wanted), logCap };
}

export function makeExamples(pool: SamplePool, frame: StudentT, logQ: Float64Array): Examples {
  const { dim, size, logTarget, logCover } = pool;
  const X = frame.standardise(pool.points);
  const scores = multiply(asRows(pool.scores, dim), frame.factor);
  const distances = squaredLengths(X);
  const steepness = squaredLengths(scores);
  const logWeights = pool.logWeights(logTarget);
  const { shares: ofP, logCap } = truncatedShares(logWeights);
  const { shares: ofQ } = truncatedShares(pool.logWeights(logQ));
  const examples: Examples = {
    dim,
    points: X.data,
    scores: scores.data,
    frequency: new Float64Array(size),
    weight: new Float64Array(size),
    logShift: new Float64Array(size),
    logTarget: pool.flooredTarget(logQ, DEEPEST),
    scoreWeight: new Float64Array(size),
  };
  for (let i = 0; i < size; i++) {
    if (!(distances[i] < TOO_LARGE)) continue;
    const frequency = BY_P * ofP[i] + BY_Q * ofQ[i] + EVENLY / size;
    // A weight that was cut for p is cut by as much for q, so that q = p still has no loss.
    const thinning = Math.min(0, logCap - logWeights[i]);
    examples.frequency[i] = frequency;
    examples.weight[i] = ofP[i] / frequency;
    examples.logShift[i] = thinning - logCover[i] - Math.log(frequency);
    if (steepness[i] < TOO_LARGE) examples.scoreWeight[i] = 1 / (1 + steepness[i] / (2 * dim));
    else scores.data.fill(0, i * dim, (i + 1) * dim);
  }
  return examples;
}

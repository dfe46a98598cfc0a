import { logSumExp } from "../../numerics/distributions/special.ts";
import type { Random } from "../../numerics/random/random.ts";
import { quantile } from "../../numerics/statistics/descriptive.ts";
import type { Meter } from "../method.ts";
import type { ScoredPoints } from "./columns.ts";
import { standardLogDensity, TriangularMap } from "./map.ts";

/** What a batch says of the map that drew it. */
export interface MapQuality {
  /**
   * Over the accepted draws, plus the logarithm of their share, and with a far outlier counted as a near one: one draw
   * in a neck must not decide a step. −∞ when nearly all were rejected.
   */
  elbo: number;
  elboSe: number;
  /** The importance-sampling estimate of log Z. */
  logNormaliser: number;
  /** The greater of log Z − ELBO and half the variance of the log weights, which agree for a close fit. */
  kl: number;
}

export interface MapBatch extends MapQuality {
  /** The accepted draws, in the coordinates of the map's last layer. */
  data: ScoredPoints;
}

/** Every second draw is `stretch` times as wide in the first `count` positions, so that the fit sees their tails. */
export interface Widening {
  count: number;
  stretch: number;
}

/** Points evaluated in one call, so that only the batch itself takes memory in proportion to its size. */
const CHUNK_VALUES = 2 ** 16;

/** In distances from the median log weight to the lowest decile. */
const OUTLYING = 5;

function judge(logWeights: number[], shares: number[], drawn: number): MapQuality {
  const total = shares.reduce((a, b) => a + b, 0);
  const average = (values: number[]): number => values.reduce((sum, value, n) => sum + shares[n] * value, 0) / total;
  const [low, middle] = [0.1, 0.5].map((p) => quantile(logWeights, p));
  const clipped = logWeights.map((value) => Math.max(value, middle - OUTLYING * (middle - low) - 1));
  const mean = average(clipped);
  const variance = average(clipped.map((value) => (value - mean) ** 2));
  if (logWeights.length < Math.max(2, 0.1 * drawn) || !Number.isFinite(variance)) {
    return { elbo: -Infinity, elboSe: 0, logNormaliser: -Infinity, kl: Infinity };
  }
  const logAccepted = Math.log(logWeights.length / drawn);
  const logMean = logSumExp(logWeights.map((value, n) => value + Math.log(shares[n] / total)));
  return {
    elbo: mean + logAccepted,
    elboSe: Math.sqrt(variance / logWeights.length),
    logNormaliser: logMean + logAccepted,
    kl: Math.max(logMean - average(logWeights), variance / 2),
  };
}

/** Draws `count` points from a map, and evaluates the target at them. */
export function drawBatch(meter: Meter, map: TriangularMap, count: number, widening: Widening, rng: Random): MapBatch {
  const { dim } = map;
  const outer = new TriangularMap(map.order, map.layers.slice(0, -1));
  const chunk = Math.max(1, Math.min(count, Math.floor(CHUNK_VALUES / dim)));
  const points = new Float64Array(count * dim);
  const scores = new Float64Array(count * dim);
  const [z, inner, innerScore] = [0, 1, 2].map(() => new Float64Array(dim));
  const logWeights: number[] = [];
  const shares: number[] = [];
  const { stretch } = widening;
  for (let first = 0; first < count; first += chunk) {
    const size = Math.min(chunk, count - first);
    const x = new Float64Array(size * dim);
    const drawn = Array.from({ length: size }, (_, n) => {
      rng.normals(z);
      let logRatio = 0;
      for (let i = 0; i < widening.count; i++) {
        if ((first + n) % 2 === 1) z[i] *= stretch;
        logRatio += 0.5 * z[i] * z[i] * (1 - stretch ** -2) - Math.log(stretch);
      }
      map.toTarget(z, x, n * dim);
      return { logQ: standardLogDensity(z) - map.logDeterminant, share: 2 / (1 + Math.exp(logRatio)) };
    });
    const { logDensity, gradient } = meter.evaluate(x);
    for (const [n, { logQ, share }] of drawn.entries()) {
      if (!Number.isFinite(logDensity[n] - logQ)) continue;
      outer.toNormal(x, inner, n * dim);
      outer.scoreToNormal(gradient, innerScore, n * dim);
      for (let i = 0, at = shares.length; i < dim; i++, at += count) {
        points[at] = inner[i];
        scores[at] = innerScore[i];
      }
      logWeights.push(logDensity[n] - logQ);
      shares.push(share);
    }
  }
  const kept = shares.length;
  for (let i = 1; kept < count && i < dim; i++) {
    for (const values of [points, scores]) values.copyWithin(i * kept, i * count, i * count + kept);
  }
  const data = { count: kept, points: points.subarray(0, kept * dim), scores: scores.subarray(0, kept * dim) };
  return { data, ...judge(logWeights, shares, count) };
}

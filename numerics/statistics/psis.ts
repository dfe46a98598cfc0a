import { logSumExp } from "../distributions/special.ts";
import { weightsFromLogs } from "./descriptive.ts";

export interface SmoothedWeights {
  /** In the order given, and scaled so that the weights sum to one. */
  logWeights: Float64Array;
  /** The shape of the weights' upper tail. Infinity when too few weights count to fit one; 0 when they are all equal. */
  khat: number;
}

const LEAST_TAIL = 5;
/** Log weights closer together than this differ by rounding error, whose shape says nothing about the fit. */
const FLAT = 1e-8;
const LOG_SMALLEST_DOUBLE = Math.log(2 ** -1022);

/**
 * Pareto-smoothed importance sampling (Vehtari, Simpson, Gelman, Yao and Gabry), for independent draws.
 * A log weight of −Infinity is a draw of no weight.
 */
export function paretoSmooth(rawLogWeights: Float64Array): SmoothedWeights {
  const count = rawLogWeights.length;
  const sorted = rawLogWeights.slice().sort();
  const greatest = sorted[count - 1];
  if (!Number.isFinite(greatest)) return { logWeights: new Float64Array(count).fill(Number.NaN), khat: Infinity };
  const logWeights = rawLogWeights.slice();
  for (let i = 0; i < count; i++) logWeights[i] -= greatest;

  const tailLength = Math.ceil(Math.min(0.2 * count, 3 * Math.sqrt(count)));
  const cutoff = Math.max(sorted[count - tailLength - 1] - greatest, LOG_SMALLEST_DOUBLE);
  let khat = Infinity;
  if (tailLength >= LEAST_TAIL) khat = cutoff > -FLAT ? 0 : smoothTail(logWeights, cutoff);

  const logTotal = logSumExp(logWeights);
  for (let i = 0; i < count; i++) logWeights[i] -= logTotal;
  return { logWeights, khat };
}

/** The k-hat above which `count` smoothed weights do not give reliable estimates. */
export function khatLimit(count: number): number {
  return Math.min(0.7, 1 - 1 / Math.log10(count));
}

/** Replaces the log weights above `cutoff` by the quantiles of a generalised Pareto fit, and returns its shape. */
function smoothTail(logWeights: Float64Array, cutoff: number): number {
  const tail: number[] = [];
  for (let i = 0; i < logWeights.length; i++) if (logWeights[i] > cutoff) tail.push(i);
  if (tail.length < LEAST_TAIL) return Infinity;
  tail.sort((a, b) => logWeights[a] - logWeights[b]);
  const base = Math.exp(cutoff);
  const { shape, scale } = fitPareto(Float64Array.from(tail, (i) => Math.exp(logWeights[i]) - base));
  if (!Number.isFinite(shape)) return Infinity;
  tail.forEach((i, rank) => {
    const hazard = -Math.log1p(-(rank + 0.5) / tail.length);
    const excess = scale * (shape === 0 ? hazard : Math.expm1(shape * hazard) / shape);
    logWeights[i] = Math.min(0, Math.log(base + excess));
  });
  return shape;
}

/** Zhang and Stephens's posterior mean over a grid of θ = −shape/scale, for ascending excesses. */
function fitPareto(excesses: Float64Array): { shape: number; scale: number } {
  const n = excesses.length;
  const shapeAt = (theta: number): number => {
    let total = 0;
    for (let i = 0; i < n; i++) total += Math.log1p(-theta * excesses[i]);
    return total / n;
  };
  const size = 30 + Math.floor(Math.sqrt(n));
  const quartile = excesses[Math.floor(n / 4 + 0.5) - 1];
  const grid = Float64Array.from(
    { length: size },
    (_, j) => 1 / excesses[n - 1] + (1 - Math.sqrt(size / (j + 0.5))) / (3 * quartile),
  );
  const weights = weightsFromLogs(
    grid.map((theta) => {
      const shape = shapeAt(theta);
      return n * (Math.log(-theta / shape) - shape - 1);
    }),
  );
  const theta = grid.reduce((total, value, j) => total + (value * weights[j]) / size, 0);
  const shape = shapeAt(theta);
  // The method's prior: ten observations' worth of belief in a shape of ½.
  return { shape: (n * shape + 5) / (n + 10), scale: -shape / theta };
}

import type { Approximation } from "../../fitting/approximation.ts";
import { Diverged } from "../../fitting/method.ts";
import { markRejected, type Target } from "../../models/target.ts";
import { asRows, type Matrix, pickRows } from "../../numerics/linear-algebra/matrix.ts";
import { allFinite } from "../../numerics/linear-algebra/vector.ts";
import type { Random } from "../../numerics/random/random.ts";
import { resample } from "../../numerics/random/resampling.ts";
import { relativeEss } from "../../numerics/statistics/descriptive.ts";
import { khatLimit, paretoSmooth } from "../../numerics/statistics/psis.ts";

/** k-hat is judged on at least this many draws, however few are wanted. */
const LEAST_POOL = 4000;
/** Resampling from a larger pool repeats fewer draws. */
const RESAMPLING_POOL = 5;
/** A fit with less of its mass than this where the model allows is of no use. */
const LEAST_ACCEPTED = 0.05;

/** Unconstrained points with the target's log density and the approximation's, neither normalised. */
export interface Draws {
  points: Matrix;
  logP: Float64Array;
  logQ: Float64Array;
}

/** What the importance weights of an approximation's draws say of it. */
export interface ImportanceDiagnostics {
  khat: number;
  khatLimit: number;
  /** Draws that were weighed, and their effective number. */
  count: number;
  ess: number;
  /** The share of the approximation's draws that the model rejects. They are left out. */
  rejectedShare: number;
  /** The most that weighting moves an unconstrained coordinate's mean, in its sd, and its sd, as a share. */
  meanShift: number;
  sdShift: number;
}

export const poolSize = (count: number, resampled: boolean): number =>
  Math.max(LEAST_POOL, resampled ? RESAMPLING_POOL * count : count);

function pick({ points, logP, logQ }: Draws, rows: ArrayLike<number>): Draws {
  const of = (values: Float64Array): Float64Array => Float64Array.from(rows, (i) => values[i]);
  return { points: pickRows(points, rows), logP: of(logP), logQ: of(logQ) };
}

/** `count` draws that the target accepts. */
function acceptedDraws(q: Approximation, target: Target, count: number, rng: Random): Draws & { tried: number } {
  const { dim } = q;
  const [points, logP] = [new Float64Array(count * dim), new Float64Array(count)];
  let [kept, tried] = [0, 0];
  for (let round = 0; kept < count; round++) {
    const size = round === 0 ? count : Math.min(count, Math.ceil((1.2 * (count - kept) * tried) / kept) + 100);
    const batch = q.sample(size, rng.split(round));
    if (!allFinite(batch)) throw new Diverged("the fitted density's draws are not finite");
    const values = new Float64Array(size);
    target.evaluate(batch, values);
    markRejected(dim, values);
    for (let i = 0; i < size && kept < count; i++, tried++) {
      if (values[i] === -Infinity) continue;
      points.set(batch.subarray(i * dim, (i + 1) * dim), kept * dim);
      logP[kept++] = values[i];
    }
    if (kept < LEAST_ACCEPTED * tried) {
      const words = target.lastRejection?.();
      throw new Diverged(
        `the target rejects ${tried - kept} of ${tried} draws from the fit${words ? `: ${words}` : ""}`,
      );
    }
  }
  const logQ = q.evaluate(points).logDensity;
  if (!allFinite(logQ)) throw new Diverged("the fitted density is not finite at its own draws");
  return { points: asRows(points, dim), logP, logQ, tried };
}

function shifts(
  { rows, cols, data }: Matrix,
  weights: Float64Array,
): Pick<ImportanceDiagnostics, "meanShift" | "sdShift"> {
  function moments(j: number, weight: (i: number) => number): { mean: number; sd: number } {
    let [mean, variance] = [0, 0];
    for (let i = 0; i < rows; i++) mean += weight(i) * data[i * cols + j];
    for (let i = 0; i < rows; i++) variance += weight(i) * (data[i * cols + j] - mean) ** 2;
    return { mean, sd: Math.sqrt(variance) };
  }
  let [meanShift, sdShift] = [0, 0];
  for (let j = 0; j < cols; j++) {
    const [plain, weighted] = [moments(j, () => 1 / rows), moments(j, (i) => weights[i])];
    meanShift = Math.max(meanShift, Math.abs(weighted.mean - plain.mean) / plain.sd);
    sdShift = Math.max(sdShift, Math.abs(weighted.sd / plain.sd - 1));
  }
  return { meanShift, sdShift };
}

/** `count` draws from a fit, as they come or resampled by their Pareto-smoothed importance weights. */
export function drawFrom(
  q: Approximation,
  target: Target,
  { count, resampled }: { count: number; resampled: boolean },
  rng: Random,
): { draws: Draws; importance: ImportanceDiagnostics } {
  const size = poolSize(count, resampled);
  const pool = acceptedDraws(q, target, size, rng.split("pool"));
  const { logWeights, khat } = paretoSmooth(pool.logP.map((logP, i) => logP - pool.logQ[i]));
  const weights = logWeights.map(Math.exp);
  const rows = resampled ? resample(weights, count, rng.split("resample")) : [...Array(count).keys()];
  const importance = {
    khat,
    khatLimit: khatLimit(size),
    count: size,
    ess: size * relativeEss(weights),
    rejectedShare: 1 - size / pool.tried,
    ...shifts(pool.points, weights),
  };
  return { draws: pick(pool, rows), importance };
}

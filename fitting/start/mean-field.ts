import { allocateEvaluations } from "../../models/target.ts";
import { minimise } from "../../numerics/optimisers/lbfgs.ts";
import type { Random } from "../../numerics/random/random.ts";
import type { Meter } from "../method.ts";

/** Independent normals. */
export interface MeanField {
  mean: Float64Array;
  deviations: Float64Array;
}

/** Antithetic pairs in one measurement of the curvature. */
const PAIRS = 4;
const MOST_RESCALINGS = 12;
const MOST_ROUNDS = 40;
const HELD_CALLS = 150;
/** Deviations a little too wide make a funnel's neck repel the mean. */
const INFLATION = 1.15;
/** A round that moves the ELBO less than this, in nats, and no deviation by more than this factor, is the last. So is the third that meets the first bound. */
const SETTLED = { elbo: 1, deviation: 1.6 };

/** Fills `out` with ±1. */
export function randomSigns(out: Float64Array, rng: Random): Float64Array {
  for (let i = 0; i < out.length; i++) out[i] = rng.bits() < 0 ? -1 : 1;
  return out;
}

/** mean ± deviations ∘ signs, two rows for each row of `signs`. */
function antithetic({ mean, deviations }: MeanField, signs: Float64Array, out: Float64Array): Float64Array {
  const dim = mean.length;
  for (let first = 0; first < signs.length; first += dim) {
    for (let j = 0; j < dim; j++) {
      const step = deviations[j] * signs[first + j];
      out[2 * first + j] = mean[j] + step;
      out[2 * first + dim + j] = mean[j] - step;
    }
  }
  return out;
}

/**
 * Rescales the deviations until each row of the Hessian has unit length in their units (Ruiz's equilibration, from
 * random products). Returns the ELBO up to a constant, or −∞ when the target accepts no pair.
 */
function equilibrate(meter: Meter, q: MeanField, signs: Float64Array, stopAt: number): number {
  const { dim } = meter;
  const { mean, deviations } = q;
  const points = new Float64Array(2 * signs.length);
  let elbo = -Infinity;
  for (let round = 0; round < MOST_RESCALINGS && meter.remaining - 2 * PAIRS >= stopAt; round++) {
    const { logDensity, gradient } = meter.evaluate(antithetic(q, signs, points));
    const accepted = [...Array(PAIRS).keys()].filter((k) => logDensity[2 * k] + logDensity[2 * k + 1] > -Infinity);
    if (accepted.length < PAIRS / 2) {
      for (let j = 0; j < dim; j++) deviations[j] *= 0.2;
      continue;
    }
    elbo = accepted.reduce((total, k) => total + logDensity[2 * k] + logDensity[2 * k + 1], 0) / (2 * accepted.length);
    let largest = 0;
    for (let j = 0; j < dim; j++) {
      let squares = 0;
      let slope = 0;
      for (const k of accepted) {
        const [up, down] = [gradient[2 * k * dim + j], gradient[(2 * k + 1) * dim + j]];
        squares += (up - down) ** 2;
        slope += (0.5 * deviations[j] * (up + down)) / accepted.length;
      }
      const length = 0.5 * deviations[j] * Math.sqrt(squares / accepted.length);
      // On a slope with no curvature, a deviation would otherwise grow until it spanned the wall at the slope's end.
      const change = Math.min(4, Math.max(1, 2 / Math.abs(slope)), Math.max(0.03, length ** -0.5));
      elbo += Math.log(deviations[j]);
      deviations[j] = Math.min(1e12, Math.max(deviations[j] * change, 1e-12 * Math.abs(mean[j]), 1e-100));
      largest = Math.max(largest, change, 1 / change);
    }
    if (largest < 1.5) break;
  }
  return elbo;
}

/**
 * Moves the mean up the average log density of one antithetic pair. The pair's spread is what closes a neck: a scale
 * cannot fall below the deviations of the coordinates that it governs.
 */
function climb(
  meter: Meter,
  q: MeanField,
  signs: Float64Array,
  maxCalls: number,
  held: readonly number[] = [],
): boolean {
  const { dim } = meter;
  const { mean, deviations } = q;
  const trial = { mean: new Float64Array(dim), deviations: deviations.map((value) => INFLATION * value) };
  const points = new Float64Array(2 * dim);
  const out = allocateEvaluations(2, dim);
  const negated = (u: Float64Array, gradient: Float64Array): number => {
    for (let j = 0; j < dim; j++) trial.mean[j] = mean[j] + deviations[j] * u[j];
    meter.evaluate(antithetic(trial, signs, points), out);
    for (let j = 0; j < dim; j++) gradient[j] = -0.5 * deviations[j] * (out.gradient[j] + out.gradient[dim + j]);
    for (const j of held) gradient[j] = 0;
    return -0.5 * (out.logDensity[0] + out.logDensity[1]);
  };
  let origin: number | undefined;
  const relative = (u: Float64Array, gradient: Float64Array): number => {
    const value = negated(u, gradient);
    origin ??= Number.isFinite(value) && Math.abs(value) < 1e9 ? value : 0;
    return value - origin;
  };
  const top = minimise(relative, new Float64Array(dim), { maxCalls, memory: 20, tolerance: 1e-5 });
  if (top.value === Infinity) for (let j = 0; j < dim; j++) deviations[j] *= 0.2;
  else for (let j = 0; j < dim; j++) mean[j] += deviations[j] * top.x[j];
  return top.converged;
}

/**
 * A mean-field Gaussian in or near the typical set, by turns of rescaling and L-BFGS from an accepted point. It takes
 * O(D) memory and only what arriving needs. Its ELBO is up to a constant that depends on the dimension alone.
 * Coordinates that are `held` stay where they start until the others have climbed.
 */
export function fitMeanField(
  meter: Meter,
  start: MeanField & { held?: readonly number[] },
  rng: Random,
  allowance: number,
): MeanField & { elbo: number } {
  const { dim } = meter;
  const stopAt = Math.max(0, meter.remaining - Math.floor(allowance));
  const q = { mean: start.mean.slice(), deviations: start.deviations.slice() };
  const signs = randomSigns(new Float64Array(PAIRS * dim), rng);
  let elbo = equilibrate(meter, q, signs, stopAt);
  if (start.held) {
    climb(meter, q, signs.subarray(0, dim), Math.min(HELD_CALLS, (meter.remaining - stopAt) / 4), start.held);
    elbo = equilibrate(meter, q, signs, stopAt);
  }
  for (let round = 0, idle = 0; round < MOST_ROUNDS; round++) {
    const affordable = Math.floor((meter.remaining - stopAt - 4 * PAIRS) / 2);
    if (affordable < 2) break;
    const before = q.deviations.slice();
    const converged = climb(meter, q, signs.subarray(0, dim), Math.min(affordable, 25 + 15 * round));
    const previous = elbo;
    elbo = equilibrate(meter, q, signs, stopAt);
    const steady = before.every((old, j) => Math.abs(Math.log(q.deviations[j] / old)) < Math.log(SETTLED.deviation));
    idle = elbo - previous < SETTLED.elbo * (converged ? Math.sqrt(dim) : 1) ? idle + 1 : 0;
    if (idle >= (steady ? 1 : 3)) break;
  }
  return { ...q, elbo };
}

import type { Meter } from "../../fitting/method.ts";
import { allocateEvaluations, type Evaluations, markRejected } from "../../models/target.ts";
import type { Random } from "../../numerics/random/random.ts";
import { mean, median } from "../../numerics/statistics/descriptive.ts";
import type { SplitMap } from "./split-map.ts";

/** The values in one call of the target. All its points but one are mapped twice, so large ones go singly. */
const CHUNK_VALUES = 256;
/** In medians. One draw in a neck must not stand for the noise of all. */
const WIDEST_GAP = 8;

/**
 * The target's marginal of the globals y, on the same budget. Each evaluation draws the locals l from the map, and gives
 * log p(y, l) − log q(l | y) with its path gradient. The exponential is unbiased for the marginal, and has no noise when
 * the map's conditionals are exact. With `power` below 1 the result is that far from the map's own marginal towards it.
 */
export function marginalMeter(meter: Meter, parts: SplitMap, power: number, rng: Random): Meter {
  const { count: dim, locals, marginal } = parts;
  const chunk = Math.ceil(CHUNK_VALUES / meter.dim);

  function evaluateChunk(y: Float64Array, logDensity: Float64Array, gradient: Float64Array): void {
    const x = new Float64Array(logDensity.length * meter.dim);
    const drawn = rng.normals(new Float64Array(logDensity.length * locals.length));
    const join = (n: number): void => {
      locals.set(drawn.subarray(n * locals.length, (n + 1) * locals.length));
      parts.join(y, x, n);
    };
    for (let n = logDensity.length - 1; n >= 0; n--) join(n);
    const joint = meter.evaluate(x);
    for (let n = 0; n < logDensity.length; n++) {
      // The map carries a score only at the point that it mapped last.
      if (n > 0) join(n);
      logDensity[n] = joint.logDensity[n] - parts.logConditional;
      parts.scoreToGlobals(joint.gradient, gradient, n);
    }
  }

  function evaluate(y: Float64Array, out = allocateEvaluations(y.length / dim, dim)): Evaluations {
    const { logDensity, gradient } = out;
    for (let first = 0; first < logDensity.length; first += chunk) {
      const rows = (values: Float64Array, width: number) => values.subarray(first * width, (first + chunk) * width);
      evaluateChunk(rows(y, dim), rows(logDensity, 1), rows(gradient, dim));
    }
    if (power < 1) {
      const own = marginal.evaluate(y);
      for (const [n, value] of own.logDensity.entries()) logDensity[n] = power * logDensity[n] + (1 - power) * value;
      for (const [i, value] of own.gradient.entries()) gradient[i] = power * gradient[i] + (1 - power) * value;
    }
    markRejected(dim, logDensity, gradient);
    return out;
  }

  return {
    dim,
    budget: meter.budget,
    setUpIsFree: meter.setUpIsFree,
    get remaining() {
      return meter.remaining;
    },
    evaluate,
    logDensity: (y, out) => evaluate(y, out && { logDensity: out, gradient: new Float64Array(y.length) }).logDensity,
    phase: (name, work) => meter.phase(name, work),
    setUp: (name, work) => meter.setUp(name, work),
  };
}

/** The deviation of the log marginal's estimate, from two evaluations at each of `pairs` draws of the globals. */
export function marginalNoise(meter: Meter, parts: SplitMap, pairs: number, rng: Random): number {
  if (parts.locals.length === 0) return 0;
  const marginal = marginalMeter(meter, parts, 1, rng);
  const y = parts.marginal.sample(pairs, rng);
  const [first, second] = [marginal.logDensity(y), marginal.logDensity(y)];
  const gaps = first.map((value, n) => Math.abs(value - second[n])).filter(Number.isFinite);
  if (gaps.length === 0) return 0;
  const widest = WIDEST_GAP * median(gaps);
  return Math.sqrt(mean(gaps.map((gap) => Math.min(gap, widest) ** 2)) / 2);
}

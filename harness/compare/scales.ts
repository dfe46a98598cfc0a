import { mean } from "../../numerics/statistics/descriptive.ts";
import type { ComparedMetric } from "./comparison.ts";

/** How one metric's changes are measured. */
export interface Scale {
  /** Whether the metric has a zero, so that figures are compared by their ratio and not by their difference. */
  isRatio: boolean;
  /** The least change that can matter. */
  resolution: number;
  /** The figure above its zero, if it has one, and signed so that more is worse. */
  excess(value: number): number;
  /** To a scale on which repeats scatter evenly, and on which more is worse. */
  forward(value: number): number;
  backward(scaled: number): number;
  /** The size of the derivative of `forward`. */
  slope(value: number): number;
  /** Whether the step between two typical values is of practical size. */
  matters(a: number, b: number, threshold: number): boolean;
}

/** Fisher's is tiny because it has the inverse square of the model's units. */
export const RESOLUTION = { kl: 0.001, reverseKl: 0.001, fisher: 1e-9, b2: 0.001, wasserstein: 0.001, seconds: 0.01 };
/** A figure in nats that has no known zero is judged as if it stood this far above one. */
const NOMINAL_NATS = 0.1;

/**
 * `floor` is the target's entropy, where it is known: Neg-LLH is then judged by its excess, as KL is. A ratio scale is
 * straight within `noise` of its zero, or within its resolution if that is more.
 */
export function scaleOf(metric: ComparedMetric, floor: number | undefined, noise = 0): Scale {
  if (metric === "elbo") return byDifference(-1);
  if (metric !== "negLlh") return byRatio(RESOLUTION[metric], 0, noise);
  return floor !== undefined && Number.isFinite(floor) ? byRatio(RESOLUTION.kl, floor, noise) : byDifference(1);
}

export function typical(values: number[], scale: Scale): number {
  return values.every((value) => value === values[0]) ? values[0] : scale.backward(mean(values.map(scale.forward)));
}

/** A logarithm far from `zero` and a straight line through it, since noise can carry a divergence below zero. */
function byRatio(resolution: number, zero: number, noise: number): Scale {
  const unit = Math.max(resolution, noise);
  return {
    isRatio: true,
    resolution,
    excess: (value) => value - zero,
    forward: (value) => Math.asinh(Math.min((value - zero) / unit, Number.MAX_VALUE)),
    backward: (scaled) => zero + unit * Math.sinh(scaled),
    slope: (value) => 1 / Math.hypot(value - zero, unit),
    matters: (a, b, threshold) =>
      Math.abs(a - b) > Math.max(resolution, threshold * Math.min(Math.abs(a - zero), Math.abs(b - zero))),
  };
}

function byDifference(sign: 1 | -1): Scale {
  const signed = (value: number): number => sign * value;
  return {
    isRatio: false,
    resolution: RESOLUTION.kl,
    excess: signed,
    forward: signed,
    backward: signed,
    slope: () => 1,
    matters: (a, b, threshold) => Math.abs(a - b) > Math.max(RESOLUTION.kl, threshold * NOMINAL_NATS),
  };
}

import { mean } from "../../numerics/statistics/descriptive.ts";
import type { ComparedMetric } from "./comparison.ts";

/** How one metric's changes are measured. */
export interface Scale {
  /** To a scale on which repeats scatter evenly, and on which more is worse. */
  forward(value: number): number;
  backward(scaled: number): number;
  /** Whether the step between two typical values is of practical size. */
  matters(a: number, b: number, threshold: number): boolean;
}

/** The least change that can matter. Fisher's is tiny because it has the inverse square of the model's units. */
const RESOLUTION = { kl: 0.001, fisher: 1e-9, seconds: 0.01 };
/** A figure in nats that has no known zero is judged as if it stood this far above one. */
const NOMINAL_NATS = 0.1;

/** `floor` is the target's entropy, where it is known: Neg-LLH is then judged by its excess, as KL is. */
export function scaleOf(metric: ComparedMetric, floor: number | undefined): Scale {
  if (metric === "elbo") return byDifference(-1);
  if (metric !== "negLlh") return byRatio(RESOLUTION[metric], 0);
  return floor !== undefined && Number.isFinite(floor) ? byRatio(RESOLUTION.kl, floor) : byDifference(1);
}

export function typical(values: number[], scale: Scale): number {
  return values.every((value) => value === values[0]) ? values[0] : scale.backward(mean(values.map(scale.forward)));
}

/** A logarithm far from `zero` and a straight line through it, since noise can carry a divergence below zero. */
function byRatio(resolution: number, zero: number): Scale {
  return {
    forward: (value) => Math.asinh((value - zero) / resolution),
    backward: (scaled) => zero + resolution * Math.sinh(scaled),
    matters: (a, b, threshold) =>
      Math.abs(a - b) > Math.max(resolution, threshold * Math.min(Math.abs(a - zero), Math.abs(b - zero))),
  };
}

function byDifference(sign: 1 | -1): Scale {
  return {
    forward: (value) => sign * value,
    backward: (scaled) => sign * scaled,
    matters: (a, b, threshold) => Math.abs(a - b) > Math.max(RESOLUTION.kl, threshold * NOMINAL_NATS),
  };
}

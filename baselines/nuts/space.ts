import type { Diagnostics, Meter } from "../../fitting/method.ts";
import { meteredDensity } from "../../fitting/point-density.ts";
import { randomPoint } from "../../fitting/start/initial-point.ts";
import type { PointDensity } from "../../numerics/mcmc/nuts.ts";
import type { Random } from "../../numerics/random/random.ts";
import type { MetricAdaptation } from "./warm-up.ts";

/** The coordinates in which chains run, and how they are tuned there. Each value of `metric` makes one. */
export interface SamplingSpace {
  /** The target in these coordinates. A call costs one evaluation. */
  density: PointDensity;
  /** A place for a chain to start. Another is asked for while the target rejects them. */
  initialPoint(rng: Random): Float64Array;
  /** A chain's position as a point of the target, in a new array. */
  toTarget(position: Float64Array): Float64Array;
  /** Iterations of warm-up a chain, when the user names no number and the budget allows. */
  warmup: number;
  /** A fresh adaptation, for one chain. */
  adaptation(): MetricAdaptation;
  diagnostics?: Diagnostics;
}

/** The target's own coordinates, with Stan's initial points. */
export function targetCoordinates(meter: Meter): Pick<SamplingSpace, "density" | "initialPoint" | "toTarget"> {
  return {
    density: meteredDensity(meter),
    initialPoint: (rng) => randomPoint(meter, rng),
    toTarget: (position) => position.slice(),
  };
}

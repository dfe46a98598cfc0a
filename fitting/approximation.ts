import type { Evaluations } from "../models/target.ts";
import type { NormaliserEstimate } from "../numerics/product-of-t/normaliser.ts";
import type { Random } from "../numerics/random/random.ts";

export type { NormaliserEstimate };

/** The log of the integral of an approximation's density, with each estimate that was tried. */
export type Normaliser =
  | { status: "sound"; value: number; se: number; estimates: NormaliserEstimate[] }
  | { status: "unsound"; reason: string; estimates: NormaliserEstimate[] };

/** The normaliser of a density that is normalised already. */
export const NORMALISED: Normaliser = { status: "sound", value: 0, se: 0, estimates: [] };

/** The JSON form of an approximation. `family` says which loader reads the rest. */
export interface SavedApproximation {
  family: string;
  [field: string]: unknown;
}

/** A fitted density. It does not change once made. */
export interface Approximation {
  readonly dim: number;
  /** Unweighted draws, row-major. `quick` ones serve the points of a trace, and may be less exact. */
  sample(count: number, rng: Random, effort?: "quick" | "full"): Float64Array;
  /** The log density, before `normaliser` is subtracted, and the score, at a row-major batch. */
  evaluate(points: Float64Array): Evaluations;
  /** A `quick` estimate serves the points of a trace; a `full` one, the final figures. */
  normaliser(rng: Random, effort: "quick" | "full"): Normaliser;
  toJSON(): SavedApproximation;
}

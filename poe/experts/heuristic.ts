import type { z } from "zod";
import type { Diagnostics, Meter } from "../../fitting/method.ts";
import type { Matrix } from "../../numerics/linear-algebra/matrix.ts";
import type { Expert } from "../../numerics/product-of-t/expert.ts";
import type { Random } from "../../numerics/random/random.ts";

/** A way to choose the experts whose weights Algorithm 1 then fits. `poe[experts=NAME]` selects it. */
export interface Heuristic<Options = Record<string, unknown>> {
  readonly name: string;
  /** One line for `poebench list heuristics`. */
  readonly summary: string;
  /** Its own settings, each with a description. They are given beside those of `poe`: `poe[experts=NAME,spread=2]`. */
  readonly options?: z.ZodObject & z.ZodType<Options>;
  place(request: PlacementRequest, options: Options): Placement;
}

export interface PlacementRequest {
  /** What it spends is booked as set-up. What it leaves goes to Algorithm 1. */
  meter: Meter;
  rng: Random;
  /** The most experts that the user wants. */
  count: number;
  /** The evaluations that placement should keep within. Infinity under the paper's accounting. */
  allowance: number;
}

export interface Placement {
  experts: readonly Expert[];
  /** α⁽⁰⁾, a weight an expert. All ones by default. */
  alpha?: ArrayLike<number>;
  /** When given, the experts and the whole fit are in coordinates x, where z = mean + factor × x (lower triangular). */
  frame?: { readonly mean: Float64Array; readonly factor: Matrix };
  diagnostics?: Diagnostics;
  /** Called in each iteration before the weights are updated. It may change the experts. */
  revise?(round: Round): Revision | undefined;
}

/** Draws from q with the target's values there. Arrays are row-major, and are reused by the next iteration. */
export interface ScoredBatch {
  points: Float64Array;
  logDensity: Float64Array;
  gradient: Float64Array;
  /** Importance weights of mean one. A point that the target rejected has none. */
  weights: Float64Array;
}

/** One iteration as a heuristic sees it, all in the placement's frame. */
export interface Round {
  meter: Meter;
  rng: Random;
  /** Counts from 0, up to about `iterations`. */
  iteration: number;
  iterations: number;
  experts: readonly Expert[];
  alpha: Float64Array;
  batch: ScoredBatch;
}

export interface Revision {
  /** The new list. An expert that was in the old one keeps its weight; any other starts at zero. */
  experts: readonly Expert[];
}

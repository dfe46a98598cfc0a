import type { Target } from "../../models/target.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import type { ReferenceSet } from "./reference-set.ts";
import type { TestFunctions } from "./squared-bias.ts";

/** A target with what is known of it: reference draws, or a summary in their place, or neither. */
export interface ScoredTarget {
  target: Target;
  referenceSet?: ReferenceSet;
  summary?: KnownMoments;
}

/** The ground truth that `b2` and the reverse KL need. */
export interface KnownMoments {
  testFunctions: TestFunctions;
  logNormaliser?: Estimate;
}

export const knownMoments = ({ referenceSet, summary }: ScoredTarget): KnownMoments | undefined =>
  referenceSet ?? summary;

import type { Model, ModelSource } from "../../models/target.ts";
import type { TargetFacts } from "../records/record.ts";
import { entropyFloor, makeReferenceSet, type ReferenceSet } from "./reference-set.ts";

/** A sweep takes its targets in turn, so a few are enough. */
const MOST_KEPT = 4;

/** A loaded target, ready to have fits scored against it. */
export interface LoadedTarget {
  model: Model;
  facts: TargetFacts;
  /** Absent when the target has no reference draws. */
  referenceSet?: ReferenceSet;
}

const kept = new Map<string, LoadedTarget>();

/** Loads and measures a target, once for all the cells that this process runs on it. */
export function loadTarget(source: ModelSource): LoadedTarget {
  const key = `${source.fingerprint} ${source.label}`;
  const loadedTarget = kept.get(key) ?? load(source);
  kept.delete(key);
  kept.set(key, loadedTarget);
  if (kept.size > MOST_KEPT) kept.delete([...kept.keys()][0]);
  return loadedTarget;
}

function load(source: ModelSource): LoadedTarget {
  const model = source.load();
  const facts: TargetFacts = { dim: model.target.dim, kind: model.kind };
  const reference = model.reference();
  if ("unavailable" in reference) return { model, facts };
  const referenceSet = makeReferenceSet(model, reference, source.fingerprint);
  facts.reference = { source: reference.source, draws: referenceSet.draws.logDensity.length };
  if (reference.checks) facts.reference.checks = reference.checks;
  if (referenceSet.logNormaliser) {
    facts.logNormaliser = referenceSet.logNormaliser;
    facts.floor = entropyFloor(referenceSet);
  }
  return { model, facts, referenceSet };
}

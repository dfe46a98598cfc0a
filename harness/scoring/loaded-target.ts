import type { Model, ModelSource } from "../../models/target.ts";
import type { TargetFacts } from "../records/record.ts";
import { entropyFloor, makeYardstick, type Yardstick } from "./reference-set.ts";

/** A sweep takes its targets in turn, so a few are enough. */
const MOST_KEPT = 4;

/** A loaded target, ready to have fits scored against it. */
export interface Subject {
  model: Model;
  facts: TargetFacts;
  /** Absent when the target has no reference draws. */
  yardstick?: Yardstick;
}

const kept = new Map<string, Subject>();

/** Loads and measures a target, once for all the cells that this process runs on it. */
export function subjectOf(source: ModelSource): Subject {
  const key = `${source.fingerprint} ${source.label}`;
  const subject = kept.get(key) ?? load(source);
  kept.delete(key);
  kept.set(key, subject);
  if (kept.size > MOST_KEPT) kept.delete([...kept.keys()][0]);
  return subject;
}

function load(source: ModelSource): Subject {
  const model = source.load();
  const facts: TargetFacts = { dim: model.target.dim, kind: model.kind };
  const reference = model.reference();
  if ("unavailable" in reference) return { model, facts };
  const yardstick = makeYardstick(model, reference, source.fingerprint);
  facts.reference = { source: reference.source, draws: yardstick.draws.logDensity.length };
  if (reference.checks) facts.reference.checks = reference.checks;
  if (yardstick.logNormaliser) {
    facts.logNormaliser = yardstick.logNormaliser;
    facts.floor = entropyFloor(yardstick);
  }
  return { model, facts, yardstick };
}

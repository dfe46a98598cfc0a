import type { Environment } from "../catalogue/catalogue.ts";
import type { CellRecord, Provenance, TargetFacts, TargetPreview } from "../records/record.ts";
import type { Task } from "./plan.ts";

export interface PreparedTarget {
  facts: TargetFacts;
  targetPreview: TargetPreview;
  warnings: string[];
  /** Roughly what one evaluation takes. */
  evaluationSeconds?: number;
}

/** What a child process can be asked, and what it answers. */
export interface Calls {
  start: { given: { environment: Environment; provenance: Provenance }; answer: null };
  prepare: { given: string; answer: PreparedTarget };
  run: { given: Task; answer: CellRecord };
}

export type Request = { [Call in keyof Calls]: { call: Call; given: Calls[Call]["given"] } }[keyof Calls];

/** `refused` is an InputError in the child. The last two are a fault in the code, a lost process or the clock. */
export type CallOutcome<Answer> =
  { status: "answered"; answer: Answer } | { status: "refused" | "crashed" | "timeout"; error: string };

export interface Reply {
  outcome: CallOutcome<unknown>;
  residentMb: number;
  /** The process must take no more requests: a plug-in in it has seen reference draws. */
  retire?: boolean;
}

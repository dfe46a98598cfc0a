import type { CellRecord } from "../../harness/records/record.ts";
import type { Row } from "../../harness/records/row.ts";
import { claimsSections } from "../claims/section.ts";
import { type Run, recordOf } from "../results/runs.ts";
import type { Section } from "./section.ts";
import { studySections } from "../studies/sections.ts";

/** One run. `records` is empty when it was read from exported rows. */
export interface Evidence {
  rows: Row[];
  records: CellRecord[];
}

/** Each looks at a run and gives its sections, or none when the run is not of its kind. */
export const EXTRA_SECTIONS: ((evidence: Evidence) => Section[])[] = [studySections, claimsSections];

export function evidenceOf(run: Run): Evidence {
  return { rows: run.rows, records: run.rows.flatMap((row) => recordOf(run, row) ?? []) };
}

export function extraSectionsOf(evidence: Evidence): Section[] {
  return EXTRA_SECTIONS.flatMap((sectionsOf) => sectionsOf(evidence));
}

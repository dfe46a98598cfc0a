import type { CellRecord } from "../../harness/records/record.ts";
import type { Row } from "../../harness/records/row.ts";
import { type Run, recordOf } from "../results/runs.ts";

/** One run. `records` is empty when it was read from exported rows. */
export interface Evidence {
  rows: Row[];
  records: CellRecord[];
}

export function evidenceOf(run: Run): Evidence {
  return { rows: run.rows, records: run.rows.flatMap((row) => recordOf(run, row) ?? []) };
}

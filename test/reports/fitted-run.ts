import { bam } from "../../baselines/bam.ts";
import { prepareTarget, runCell } from "../../harness/cell/run-cell.ts";
import type { CellRecord } from "../../harness/records/record.ts";
import { noteCommand, writeRecord, writeTargetPreview } from "../../harness/records/store.ts";
import { resolveTargets } from "../../models/resolve.ts";
import { parseSpec } from "../../models/spec.ts";
import { poe } from "../../poe/poe.ts";
import { AWKWARD, RECORD } from "./examples.ts";

const BUDGET = 2000;

/**
 * Real fits of a planar and a three-dimensional target, in the folder `dir`. The second target, its parameters and one
 * method are given awkward names, and one cell an awkward failure. Everything is written under a second budget too.
 */
export async function writeFittedRun(dir: string): Promise<CellRecord[]> {
  const records: CellRecord[] = [];
  for (const [spec, target] of [
    ["gmm", "gmm"],
    ["gaussian[dim=3]", AWKWARD[0]],
  ]) {
    const [source] = await resolveTargets(parseSpec(spec)[0], {});
    const { targetPreview } = prepareTarget(source);
    writeTargetPreview(dir, {
      ...targetPreview,
      target,
      columns: targetPreview.grid ? targetPreview.columns : AWKWARD.slice(-3),
    });
    for (const [method, label] of [
      [poe, "poe"],
      [bam, "bam"],
      [bam, AWKWARD[1]],
    ] as const) {
      const options = method.options.parse(method === poe ? { count: 20, iterations: 5 } : {});
      const cell = {
        target,
        method: label,
        options,
        budget: BUDGET,
        repeat: 1,
        seed: 1,
        accounting: "strict" as const,
      };
      records.push(runCell({ cell, key: label, source, method, provenance: RECORD.provenance }));
    }
  }
  const last = records[records.length - 1];
  records.push({ ...last, cell: { ...last.cell, repeat: 2 }, status: "diverged", error: AWKWARD.join(" ") });
  records.push(...records.map((record) => ({ ...record, cell: { ...record.cell, budget: 2 * BUDGET } })));
  for (const record of records) writeRecord(dir, record);
  noteCommand(dir, `poebench run -t '${AWKWARD[0]}'`);
  return records;
}

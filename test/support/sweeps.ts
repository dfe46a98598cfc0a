import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "../../harness/config/schema.ts";
import { cellId, readRun } from "../../harness/records/store.ts";
import { PACKAGE_ROOT } from "../../platform/installation.ts";

/** Methods that misbehave on request. */
export const TROUBLE = join(PACKAGE_ROOT, "test/harness/fixtures/trouble.ts");

/** Cells of a few milliseconds. */
export const TINY = { target: "gaussian[dim=2]", method: "bam", budget: 200, jobs: 1 } satisfies Config;

/** Everything in a run that must not depend on how it was run. */
export function numbersIn(...folders: string[]) {
  const records = folders.flatMap((folder) => readRun(folder).records);
  records.sort((a, b) => cellId(a.cell).localeCompare(cellId(b.cell)));
  return records.map((record) => ({
    cell: record.cell,
    status: record.status,
    metrics: record.status === "ok" ? record.metrics : undefined,
    evaluations: record.cost?.evaluations,
    trace: record.trace.map(({ seconds: _, ...point }) => point),
    approximation: record.approximation,
  }));
}

/** A process that has ended but has not been reaped, as in a container with no init, counts as gone. */
export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return !existsSync("/proc/self") || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

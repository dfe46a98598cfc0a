import { readFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../platform/messages/input-error.ts";
import { counted } from "../../platform/messages/plural.ts";
import { currentProvenance } from "../records/provenance.ts";
import { execute } from "../sweep/execute.ts";
import type { Task } from "../sweep/plan.ts";
import { WorkerPool } from "../sweep/worker-pool.ts";
import type { JobFile } from "./submit.ts";

// The entry point of one task of a job array. Its argument is the submission's folder.

const read = (name: string) => JSON.parse(readFileSync(join(process.argv[2], name), "utf8"));
const { workingDirectory, output, environment, timeoutMs }: JobFile = read("job.json");
const tasks: Task[] = read(`cells-${process.env.SLURM_ARRAY_TASK_ID}.json`);
process.chdir(workingDirectory);

const provenance = currentProvenance();
const size = Number(process.env.SLURM_CPUS_PER_TASK ?? 1);
console.error(`running ${counted(tasks.length, "cell")}, ${size} at a time`);
const pool = new WorkerPool({ size, start: { environment, provenance }, timeoutMs, show: console.error });
try {
  await execute(tasks, pool, {
    output,
    provenance,
    started: ({ id }) => console.error(`${id}: started`),
    finished: ({ id }, record) =>
      console.error(`${id}: ${record.status === "ok" ? "ok" : `${record.status}: ${record.error}`}`),
  });
} catch (error) {
  if (!(error instanceof InputError)) throw error;
  console.error(`error: ${error.message}`);
  process.exitCode = 2;
} finally {
  await pool.close();
}

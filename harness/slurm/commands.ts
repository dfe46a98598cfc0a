import { spawnSync } from "node:child_process";
import { InputError } from "../../platform/messages/input-error.ts";
import { clientEnvironment } from "./environment.ts";

/** As `sbatch --parsable` prints it: the array's number, then ";cluster" where there are several clusters. */
export type JobId = string;

function call(command: string, args: string[], job?: JobId): string {
  const cluster = job?.split(";")[1];
  const result = spawnSync(command, cluster ? [`--clusters=${cluster}`, ...args] : args, {
    encoding: "utf8",
    env: clientEnvironment(),
    maxBuffer: 2 ** 28,
  });
  if (result.status === 0) return result.stdout.trim();
  throw new InputError(`${command} failed: ${result.error?.message ?? (result.stderr.trim() || result.signal)}`);
}

export function requireSlurm(): void {
  // --usage is answered without a controller.
  const missing = ["sbatch", "squeue", "scancel"].find((command) => spawnSync(command, ["--usage"]).error);
  if (missing)
    throw new InputError(`--slurm needs Slurm's ${missing}, which is not on the PATH; run it on a login node`);
}

export function submit(args: string[]): JobId {
  const printed = call("sbatch", ["--parsable", ...args]);
  const job = printed.match(/^\d+(;\S+)?$/m)?.[0];
  if (!job) throw new InputError(`sbatch started no job${printed && `: ${printed}`}`);
  return job;
}

/** Whether any task of the array is waiting or running. Asking by number would be an error once Slurm forgets it. */
export function isQueued(job: JobId): boolean {
  // Without --all, jobs in hidden partitions are left out.
  const queued = call("squeue", ["--me", "--all", "--noheader", "--format=%F"], job);
  return queued.split(/\s+/).includes(job.split(";")[0]);
}

export function cancel(job: JobId): void {
  call("scancel", [job.split(";")[0]], job);
}

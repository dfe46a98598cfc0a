import { cacheDirectory } from "../../platform/cache/cache.ts";
import { shellLine } from "../../platform/messages/shell.ts";

/** What decides which libraries, posteriors and Python a cell uses. None is a secret, since they are written to a file. */
const CARRIED = /^(POEBENCH_\w+|POSTERIORDB|LD_LIBRARY_PATH|PYTHONPATH)$/;

/**
 * SQUEUE_* and SCANCEL_* are filters, under which a live job looks ended or is not cancelled. Inside an interactive job,
 * SLURM_CPUS_PER_TASK would pass to every task that did not ask for a number of its own.
 */
const WITHHELD = /^(SQUEUE_|SCANCEL_|SLURM_CPUS_PER_TASK$)/;

/** The environment for Slurm's commands. SBATCH_* stays, since sites and users set their account with it. */
export function clientEnvironment(): NodeJS.ProcessEnv {
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !WITHHELD.test(name)));
}

/**
 * Lines of shell that give a task poebench's variables as they are here, which `--export=NONE` would drop. One that is
 * given a value in sbatch's own `options` is left to them.
 */
export function exportLines(options: readonly string[]): string[] {
  // The default cache follows HOME and XDG_CACHE_HOME, which may differ in the job.
  return Object.entries({ ...process.env, POEBENCH_CACHE: cacheDirectory() })
    .filter(([name]) => CARRIED.test(name) && !options.some((option) => new RegExp(`(^|[=,])${name}=`).test(option)))
    .map(([name, value = ""]) => `export ${name}=${shellLine([value])}`);
}

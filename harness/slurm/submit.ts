import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { builtFile } from "../../platform/installation.ts";
import { errorMessage, InputError } from "../../platform/messages/input-error.ts";
import { counted } from "../../platform/messages/plural.ts";
import { shellLine } from "../../platform/messages/shell.ts";
import type { Environment } from "../catalogue/catalogue.ts";
import { toJson } from "../records/record.ts";
import { writeAtomically } from "../records/store.ts";
import { type Execution, keep, lostRecord } from "../sweep/execute.ts";
import { freshRecord } from "../sweep/folder-state.ts";
import type { Task } from "../sweep/plan.ts";
import { sizeOf } from "../sweep/schedule.ts";
import { cancel, isQueued, type JobId, submit } from "./commands.ts";
import { exportLines } from "./environment.ts";

/** Well under Slurm's default MaxArraySize, and under most sites' limits on queued jobs. */
const DEFAULT_ARRAY_SIZE = 100;
/** Arrays in a row that may end without finishing a cell before the rest are given up. */
const FRUITLESS_ARRAYS = 2;
const POLL_MS = { first: 250, longest: 15_000 };
/** A controller that is restarting does not answer for a while. */
const UNANSWERED_POLLS = 20;

export interface SlurmSettings {
  environment: Environment;
  timeoutMs?: number;
  /** The user's options for sbatch. */
  options: string[];
  arraySize?: number;
  signal?: AbortSignal;
  note(message: string): void;
}

/** What every task of an array reads from `job.json`. Its own cells are in `cells-INDEX.json`. */
export interface JobFile {
  format: 1;
  workingDirectory: string;
  output: string;
  environment: Environment;
  timeoutMs?: number;
}

interface Submission {
  job: JobId;
  folder: string;
}

/** Holds the job's number from its submission until it is seen to end. */
const ACTIVE = "active";

function submitArray(tasks: Task[], output: string, settings: SlurmSettings): Submission {
  const { environment, timeoutMs } = settings;
  const name = `${new Date().toISOString().replace(/\D/g, "").slice(0, 14)}-${randomBytes(3).toString("hex")}`;
  const folder = resolve(output, "slurm", name);
  const size = Math.min(tasks.length, settings.arraySize ?? DEFAULT_ARRAY_SIZE);
  // Dealt out by method and size, so that each array task gets its share of the long ones.
  const hands = Array.from({ length: size }, (): Task[] => []);
  const deck = tasks.toSorted((a, b) => a.cell.method.localeCompare(b.cell.method) || sizeOf(b) - sizeOf(a));
  for (const [position, task] of deck.entries()) hands[position % size].push(task);
  for (const [index, hand] of hands.entries()) writeAtomically(join(folder, `cells-${index}.json`), toJson(hand));
  const description: JobFile = { format: 1, workingDirectory: process.cwd(), output, environment, timeoutMs };
  writeAtomically(join(folder, "job.json"), toJson(description));
  const script = join(folder, "task.sh");
  const command = shellLine([process.execPath, builtFile("harness/slurm/task"), folder]);
  writeAtomically(script, ["#!/bin/sh", ...exportLines(settings.options), `exec ${command}\n`].join("\n"));

  // The log's whole path is a pattern. Later options win.
  const defaults = ["--job-name=poebench", `--output=${join(folder.replaceAll("%", "%%"), "task-%a.log")}`];
  try {
    const job = submit([...defaults, ...settings.options, `--array=0-${size - 1}`, script]);
    writeAtomically(join(folder, ACTIVE), job);
    settings.note(
      `submitted Slurm job ${job}: ${counted(tasks.length, "cell")} in ${counted(size, "task")}, with logs in ${folder}`,
    );
    return { job, folder };
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  }
}

/** Arrays that an earlier run submitted and did not see to their end. */
function unfinishedSubmissions(output: string): Submission[] {
  const home = resolve(output, "slurm");
  const folders = existsSync(home) ? readdirSync(home).map((name) => join(home, name)) : [];
  return folders
    .filter((folder) => existsSync(join(folder, ACTIVE)))
    .map((folder) => ({ folder, job: readFileSync(join(folder, ACTIVE), "utf8") }));
}

function holdsAny({ folder }: Submission, missing: Set<Task>): boolean {
  const keys = new Set([...missing].map((task) => task.key));
  const hands = readdirSync(folder).filter((name) => /^cells-\d+\.json$/.test(name));
  return hands.some((name) =>
    JSON.parse(readFileSync(join(folder, name), "utf8")).some((task: Task) => keys.has(task.key)),
  );
}

/** Calls `collect` until the array has left the queue, and once more after that. */
async function follow({ job, folder }: Submission, collect: () => void, signal?: AbortSignal): Promise<void> {
  let unanswered = 0;
  for (let pause = POLL_MS.first; ; pause = Math.min(1.15 * pause, POLL_MS.longest)) {
    let queued = true;
    try {
      queued = isQueued(job);
      unanswered = 0;
    } catch (error) {
      const advice = `Job ${job} goes on; run the same command to follow it again`;
      if (++unanswered >= UNANSWERED_POLLS) throw new InputError(`${errorMessage(error)}. ${advice}`);
    }
    collect();
    if (!queued) return rmSync(join(folder, ACTIVE), { force: true });
    await sleep(pause, undefined, { signal }).catch(() => {
      cancel(job);
      signal?.throwIfAborted();
    });
  }
}

/** Submits the cells as a job array, follows it, and submits again whatever it leaves undone. */
export async function executeOnSlurm(tasks: Task[], execution: Execution, settings: SlurmSettings): Promise<void> {
  const { output, provenance } = execution;
  const missing = new Set(tasks);
  function collect(): void {
    for (const task of missing) {
      const record = freshRecord(output, task);
      if (record && missing.delete(task)) execution.finished(task, record);
    }
  }

  for (const earlier of unfinishedSubmissions(output)) {
    if (!holdsAny(earlier, missing)) continue;
    settings.note(`following Slurm job ${earlier.job}, which an earlier run submitted`);
    await follow(earlier, collect, settings.signal);
  }
  for (let fruitless = 0; missing.size > 0; ) {
    settings.signal?.throwIfAborted();
    const before = missing.size;
    const submission = submitArray([...missing], output, settings);
    await follow(submission, collect, settings.signal);
    fruitless = missing.size < before ? 0 : fruitless + 1;
    if (fruitless < FRUITLESS_ARRAYS) continue;
    const error = `Slurm job ${submission.job} ended without it, perhaps at a limit of time or memory; see ${submission.folder}`;
    for (const task of missing) keep(task, lostRecord(task, { status: "crashed", error }, provenance), execution);
    return;
  }
}

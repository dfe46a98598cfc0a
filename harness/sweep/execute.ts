import { type CellRecord, type Provenance, RECORD_FORMAT } from "../records/record.ts";
import { readRecord, supersede, writeRecord } from "../records/store.ts";
import { claim, release } from "./claims.ts";
import { freshRecord, isResult } from "./folder-state.ts";
import type { Task } from "./plan.ts";
import { TaskQueue } from "./schedule.ts";
import type { WorkerPool } from "./worker-pool.ts";

export interface CellFailure {
  status: "failed" | "crashed" | "timeout";
  error: string;
}

/** Where cells are written, and who hears of them. */
export interface Execution {
  output: string;
  provenance: Provenance;
  started(task: Task): void;
  finished(task: Task, record: CellRecord): void;
}

/** The record of a cell that left none of its own. */
export function lostRecord({ key, cell, fingerprint }: Task, loss: CellFailure, provenance: Provenance): CellRecord {
  const dated = { ...provenance, date: new Date().toISOString() };
  return { format: RECORD_FORMAT, key, cell, fingerprint, provenance: dated, trace: [], diagnostics: {}, ...loss };
}

export function keep(task: Task, record: CellRecord, { output, finished }: Execution): void {
  // Under --force an accident may land on a good result, which the next run then brings back.
  const earlier = isResult(record) ? undefined : readRecord(output, task.id);
  if (earlier && isResult(earlier)) supersede(output, task.id, earlier.key);
  writeRecord(output, record);
  finished(task, record);
}

/** Runs cells in the pool and writes each as it ends. Those that another run has in hand are left until last. */
export async function execute(tasks: readonly Task[], pool: WorkerPool, execution: Execution): Promise<void> {
  const { output, provenance } = execution;
  const schedule = new TaskQueue(tasks);
  const deferred = new Set<Task>();

  async function run(task: Task): Promise<void> {
    const theirs = freshRecord(output, task);
    if (theirs) return execution.finished(task, theirs);
    execution.started(task);
    const began = performance.now();
    const outcome = await pool.ask("run", task);
    const record =
      outcome.status === "answered"
        ? outcome.answer
        : lostRecord(
            task,
            { ...outcome, status: outcome.status === "refused" ? "failed" : outcome.status },
            provenance,
          );
    schedule.measured(
      task,
      record.cost ? record.cost.seconds + record.cost.scoringSeconds : (performance.now() - began) / 1000,
    );
    keep(task, record, execution);
  }

  const leftovers: Task[] = [];
  await pool.drain(
    () => schedule.next() ?? leftovers.shift(),
    async (task) => {
      if (!claim(output, task.id) && !deferred.has(task)) {
        deferred.add(task);
        leftovers.push(task);
        return;
      }
      try {
        await run(task);
      } finally {
        release(output, task.id);
      }
    },
  );
}

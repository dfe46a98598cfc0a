import { mean } from "../../numerics/statistics/descriptive.ts";
import type { CellRecord } from "../records/record.ts";
import type { Task } from "./plan.ts";
import { methodName } from "./schedule.ts";

/** Until one of a method's cells has ended, its own work is guessed at this many seconds for each unit of `workOf`. */
const GUESSED_RATE = 1e-7;
/** A method's rate is the mean over this many of its latest cells. Cells run in order of size, so those are the most alike. */
const RECENT_CELLS = 8;
/** Evaluations of the target that scoring a cell makes. */
const SCORING_EVALUATIONS = 2500;

/** Arithmetic on the dimensions, a fixed cost of each evaluation, and a fixed cost of scoring. */
function workOf({ cell, dim = 1 }: Task): number {
  return (cell.budget + 20_000) * (dim + 40);
}

/**
 * How long a sweep's cells still need. A cell takes its target's evaluations, which were timed as the target loaded,
 * and its method's own work, at a rate that is learned as cells end.
 */
export class Forecast {
  private readonly waiting: Set<Task>;
  private readonly processes: number;
  private readonly evaluationSeconds: (target: string) => number;
  private readonly startedAt = new Map<Task, number>();
  private readonly mostSeconds = new Map<string, number>();
  private readonly rates = new Map<string, { rate: number; share: number }[]>();

  constructor(tasks: readonly Task[], processes: number, evaluationSeconds: (target: string) => number) {
    this.waiting = new Set(tasks);
    this.processes = processes;
    this.evaluationSeconds = evaluationSeconds;
  }

  /** `now` is in seconds, here and below. */
  started(task: Task, now: number): void {
    this.startedAt.set(task, now);
  }

  finished(task: Task, { status, cost }: Pick<CellRecord, "status" | "cost">, now: number): void {
    const began = this.startedAt.get(task);
    this.waiting.delete(task);
    this.startedAt.delete(task);
    // A cell that was skipped or cut short says nothing of how long the others take.
    if (began === undefined || !cost || (status !== "ok" && status !== "unsound")) return;
    // One point timed alone can be far dearer than one of a batch, and no evaluation took longer than the whole cell allows.
    const { target } = task.cell;
    const most = (now - began) / (cost.evaluations + cost.uncharged + SCORING_EVALUATIONS);
    this.mostSeconds.set(target, Math.min(most, this.mostSeconds.get(target) ?? Infinity));
    const onTarget = this.onTarget(task, cost.evaluations + cost.uncharged);
    // Some methods stop well short of their budget.
    const share = onTarget / (this.onTarget(task) || 1);
    const recent = this.rates.get(methodName(task)) ?? [];
    const measured = { rate: Math.max(0, now - began - onTarget) / workOf(task), share };
    this.rates.set(methodName(task), [...recent, measured].slice(-RECENT_CELLS));
  }

  secondsLeft(now: number): number {
    const paces = new Map(
      [...this.rates].map(([method, recent]) => [
        method,
        { rate: mean(recent.map(({ rate }) => rate)), share: mean(recent.map(({ share }) => share)) },
      ]),
    );
    let [total, longest] = [0, 0];
    for (const task of this.waiting) {
      const { rate, share } = paces.get(methodName(task)) ?? { rate: GUESSED_RATE, share: 1 };
      const whole = share * this.onTarget(task) + rate * workOf(task);
      const spent = now - (this.startedAt.get(task) ?? now);
      // A cell that is overdue is taken to need a quarter as long again.
      const left = Math.max(whole - spent, spent / 4);
      total += left;
      longest = Math.max(longest, left);
    }
    return Math.max(total / this.processes, longest);
  }

  private onTarget({ cell }: Task, evaluations = cell.budget): number {
    const each = Math.min(this.evaluationSeconds(cell.target), this.mostSeconds.get(cell.target) ?? Infinity);
    return (evaluations + SCORING_EVALUATIONS) * each;
  }
}

import type { Task } from "./plan.ts";

/** How much work a cell is, in a unit that each method turns into seconds at its own rate. */
export function sizeOf({ cell, dim = 1 }: Task): number {
  return cell.budget * (dim + 2);
}

interface Lane {
  /** Smallest first, so that the next is popped. */
  tasks: Task[];
  started: boolean;
  seconds: number;
  size: number;
}

export const methodName = (task: Task): string => task.cell.method.split("[")[0];

/**
 * Hands out the longest cells first, so that no process is left alone with a long one at the end. Each method's rate
 * is learned as its cells finish. One that has not been tried goes first, since it may be the slowest.
 */
export class TaskQueue {
  private readonly lanes = new Map<string, Lane>();

  constructor(tasks: readonly Task[]) {
    for (const task of tasks.toReversed().sort((a, b) => sizeOf(a) - sizeOf(b))) this.lane(task).tasks.push(task);
  }

  next(): Task | undefined {
    const waiting = [...this.lanes.values()].filter((lane) => lane.tasks.length > 0);
    const head = (lane: Lane): number => sizeOf(lane.tasks[lane.tasks.length - 1]);
    const untried = waiting.filter((lane) => !lane.started);
    const unmeasured = waiting.filter((lane) => lane.size === 0);
    const rivals = [untried, unmeasured, waiting].find((lanes) => lanes.length > 0) ?? [];
    const length = (lane: Lane): number => head(lane) * (lane.size > 0 ? lane.seconds / lane.size : 1);
    const [longest] = rivals.sort((a, b) => length(b) - length(a));
    if (longest) longest.started = true;
    return longest?.tasks.pop();
  }

  measured(task: Task, seconds: number): void {
    const lane = this.lane(task);
    lane.seconds += seconds;
    lane.size += sizeOf(task);
  }

  private lane(task: Task): Lane {
    const lane = this.lanes.get(methodName(task)) ?? { tasks: [], started: false, seconds: 0, size: 0 };
    this.lanes.set(methodName(task), lane);
    return lane;
  }
}

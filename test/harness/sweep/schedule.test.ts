import { expect, test } from "vitest";
import type { Task } from "../../../harness/sweep/plan.ts";
import { TaskQueue } from "../../../harness/sweep/schedule.ts";

const SECONDS_PER_THOUSAND: Record<string, number> = { quick: 0.1, middling: 1, slow: 10 };
const secondsOf = ({ cell }: Task): number => (SECONDS_PER_THOUSAND[cell.method] * cell.budget) / 1000;

test("two processes finish together although the long cells were named last", () => {
  const tasks = Object.keys(SECONDS_PER_THOUSAND).flatMap((method) =>
    [1000, 1000, 1000, 2000, 4000].map((budget, repeat): Task => {
      const cell = { target: "t", method, options: {}, budget, repeat, seed: 1, accounting: "strict" } as const;
      return { id: "", key: "", fingerprint: "", cell };
    }),
  );
  const schedule = new TaskQueue(tasks);
  const processes: { free: number; task?: Task }[] = [{ free: 0 }, { free: 0 }];
  const given = new Set<Task>();
  for (;;) {
    const [first] = processes.sort((a, b) => a.free - b.free);
    if (first.task) schedule.measured(first.task, secondsOf(first.task));
    first.task = schedule.next();
    if (!first.task) break;
    given.add(first.task);
    first.free += secondsOf(first.task);
  }
  expect(given.size).toBe(15);
  // The work is 99.9 s. In the order given, it would end at 65 s.
  expect(processes[1].free).toBeLessThan(51);
});

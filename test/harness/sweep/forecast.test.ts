import { expect, test } from "vitest";
import { Progress } from "../../../cli/progress.ts";
import { Forecast } from "../../../harness/sweep/forecast.ts";
import type { Task } from "../../../harness/sweep/plan.ts";
import { RECORD } from "../../reports/examples.ts";

const task = (target: string, method: string): Task => ({
  ...{ id: "", key: "", fingerprint: "", dim: 10 },
  cell: { ...RECORD.cell, target, method, budget: 100_000 },
});
const ended = (evaluations: number) => ({ status: "ok", cost: { ...RECORD.cost, evaluations, uncharged: 0 } });

test("a slow target shows before any cell ends, and shares out among the processes", () => {
  const tasks = Array.from({ length: 8 }, () => task("slow", "advi"));
  // 100 s of evaluations a cell.
  expect(new Forecast(tasks, 2, () => 0.001).secondsLeft(0) / 400).toBeCloseTo(1, 1);
  expect(new Forecast(tasks, 64, () => 0.001).secondsLeft(0) / 100).toBeCloseTo(1, 1);
});

test("a method's own work and thrift are learned, and a skipped cell teaches nothing", () => {
  const tasks = ["cheap", "cheap", "slow", "slow"].map((target) => task(target, "laplace"));
  const forecast = new Forecast(tasks, 1, (target) => (target === "slow" ? 0.01 : 1e-6));
  forecast.started(tasks[0], 0);
  forecast.finished(tasks[0], ended(500), 20);
  forecast.started(tasks[1], 20);
  forecast.finished(tasks[1], { ...ended(0), status: "skipped" }, 20);
  // Each has 20 s of its own work, and 30 s for 500 evaluations and the 2,500 of scoring.
  expect(forecast.secondsLeft(20)).toBeCloseTo(100, 1);
  forecast.started(tasks[2], 20);
  expect(forecast.secondsLeft(30)).toBeCloseTo(90, 1);
});

test("a target that was timed too slow is corrected by the first cell that ends", () => {
  const tasks = [task("kernel", "advi"), task("kernel", "advi")];
  const forecast = new Forecast(tasks, 1, () => 0.01);
  forecast.started(tasks[0], 0);
  forecast.finished(tasks[0], ended(100_000), 4);
  expect(forecast.secondsLeft(4)).toBeCloseTo(4, 1);
});

test.each([
  [1200, 840, ["1,200 cells to run: expect about 14 min.", "; about 14 min left"]],
  [4, 3, []],
])("a log of %i cells and %i seconds says %j", (pending, seconds, expected) => {
  let log = "";
  const progress = new Progress({ write: (text) => (log += text) });
  progress.planned({ total: pending, pending });
  progress.forecasting(() => seconds);
  for (let i = 0; i < pending / 100; i++) progress.finished(RECORD);
  expect(log.match(/^.* expect about \d+ \w+\.|; about .* left/gm) ?? []).toEqual(expected);
});

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readRun } from "../../../harness/records/store.ts";
import { poebench, scratchFolder, startPoebench, until } from "../../support/command.ts";
import { isRunning } from "../../support/sweeps.ts";
import { cellsOf, fixture } from "./cells.ts";

const TROUBLE = fixture("trouble.py");
const run = await cellsOf(TROUBLE);
const sweepOf = (...methods: string[]) => [
  ...["run", "--plugin", TROUBLE, "-t", "gaussian[dim=2]", "--budget", "200", "-j", "1", "-o", "out"],
  ...methods.flatMap((method) => ["-m", method]),
];
const pidsIn = (file: string) => readFileSync(file, "utf8").trim().split(" ").map(Number);

test.each([
  ["overspend", "crashed", /^BudgetExceeded: .* 191 evaluations with 190 of 200 left \(trouble.py, line \d+\)/],
  ["raise", "crashed", /^KeyError: 'missing' \(trouble.py, line \d+\)\nTraceback.*\n.*in fit\n +\{\}\["missing"\]/],
  ["quit", "crashed", /^SystemExit: 3/],
  ["exit", "crashed", /exited with code 7$/],
  ["segfault", "crashed", /was ended by SIGSEGV \(a segmentation fault\).*trouble.py", line \d+ in fit/s],
  ["import", "crashed", /run `.* -m pip install no_such_package`/],
  ["point", "crashed", /shape \(n, 2\), not \(2,\); for one point x, give x\[None\]/],
  ["silent", "crashed", /without yielding/],
  ["transposed", "crashed", /draws of shape \(2, 100\), and the shape must be \(n, 2\)/],
  ["ragged", "crashed", /not an array of real numbers/],
  ["none", "crashed", /yielded None; yield an array/],
  ["column", "crashed", /log_density returned an array of shape \(\d+, 1\)/],
  ["copy-target", "crashed", /only while fit runs/],
  ["nan", "diverged", /draws with NaN in 1 of 100 rows, first in row 7/],
  ["nan-density", "diverged", /log_density returned NaN/],
])("act=%s makes a cell that has %s, and says why", async (act, status, message) => {
  expect(await run(`trouble[act=${act}]`)).toMatchObject({
    status,
    error: expect.stringMatching(message),
    cost: { evaluations: 10 },
  });
});

test("a forked process is refused the target, and the fit goes on", async () => {
  expect(await run("trouble[act=fork]")).toMatchObject({ status: "ok", cost: { evaluations: 10 } });
});

test.each(["nothing", "exit"])("what a method started is gone when its cell ends: act=%s", async (act) => {
  const file = join(scratchFolder(), "pids");
  expect((await run(`trouble[act=${act},file=${file}]`)).status).toBe(act === "exit" ? "crashed" : "ok");
  const [supervisor, ...others] = pidsIn(file);
  expect(others).toHaveLength(4);
  expect(others.filter(isRunning)).toEqual([]);
  await until(() => !isRunning(supervisor), "the supervisor exits");
});

test("a hang costs its own cell, and prints cost nothing", async () => {
  const cwd = scratchFolder();
  const args = [...sweepOf("trouble[act=hang,file=pids]", "trouble[act=print]"), "--timeout", "6s"];
  const { stdout, stderr } = poebench(args, { cwd });
  const statuses = readRun(join(cwd, "out")).records.map(({ cell, status }) => [cell.options.act, status]);
  expect(Object.fromEntries(statuses)).toEqual({ hang: "timeout", print: "ok" });
  expect(stderr).toMatch(/from Python\n.* from a descriptor\nfrom C\n/);
  expect(stdout).not.toContain("from Python");
  await until(() => !pidsIn(join(cwd, "pids")).some(isRunning), "every process is gone");
});

test("nothing outlives a poebench that is killed", async () => {
  const cwd = scratchFolder();
  const { child } = startPoebench(sweepOf("trouble[act=hang,file=pids]"), { cwd });
  await until(() => existsSync(join(cwd, "pids")), "the method hangs");
  const pids = pidsIn(join(cwd, "pids"));
  expect(pids.filter(isRunning)).toHaveLength(5);
  child.kill("SIGKILL");
  await until(() => !pids.some(isRunning), "every process is gone");
});

test("fit keeps prints out of its draws, and shows a traceback without one of its own", () => {
  const fitWith = (act: string) =>
    poebench(["fit", "gaussian[dim=2]", "--plugin", TROUBLE, "-m", `trouble[act=${act}]`, "-o", "-"]);
  const printing = fitWith("print");
  expect([printing.status, printing.stderr.includes("from C")]).toEqual([0, true]);
  expect(printing.stdout).not.toMatch(/from C|noise/);
  const rows = printing.stdout.trimEnd().split("\n");
  expect(rows.filter((row) => !row.startsWith("#"))).toHaveLength(1 + 100);
  const { status, stderr } = fitWith("raise");
  expect([status, stderr]).toEqual([1, expect.stringContaining("KeyError: 'missing' (trouble.py")]);
  expect(stderr).not.toContain(".js:");
});

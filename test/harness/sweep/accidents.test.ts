import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readRun } from "../../../harness/records/store.ts";
import { sweep } from "../../../harness/sweep/sweep.ts";
import { builtFile } from "../../../platform/installation.ts";
import { scratchFolder, startPoebench, until } from "../../support/command.ts";
import { isRunning, TINY, TROUBLE } from "../../support/sweeps.ts";

const pidsIn = (file: string): number[] =>
  existsSync(`${file}.pids`) ? readFileSync(`${file}.pids`, "utf8").split("\n").filter(Boolean).map(Number) : [];

test("each kind of trouble costs its own cell, and only accidents are tried again", async () => {
  const method = "trouble[act=[segfault,exit,throw,overspend,unstorable,diverge,none]]";
  const config = { ...TINY, method, plugin: TROUBLE, output: scratchFolder() };
  const result = await sweep(config);
  expect(result.records()).toMatchObject([
    { status: "crashed", error: expect.stringContaining("SIGSEGV") },
    { status: "crashed", error: expect.stringContaining("exited with code 0") },
    { status: "crashed", error: "a bug in the method" },
    { status: "crashed", error: expect.stringContaining("asked for 201 evaluations") },
    { status: "crashed", error: expect.stringContaining("diagnostics.nested") },
    { status: "diverged" },
    { status: "ok", cost: { evaluations: 200 } },
  ]);
  expect(result.accidents).toBe(5);
  const { cells } = await sweep({ ...config, "dry-run": true });
  expect(cells.map(({ state }) => state)).toEqual([...Array(5).fill("retry"), "done", "done"]);
});

test("a timeout ends the process, and does not cost the result that was being redone", async () => {
  const output = scratchFolder({ go: "" });
  const file = join(output, "go");
  const config = { ...TINY, method: `trouble[act=wait,file=${file}]`, plugin: TROUBLE, output };
  const good = (await sweep(config)).records();
  rmSync(file);
  const forced = await sweep({ ...config, force: true, timeout: "2s" });
  expect(forced.records()).toMatchObject([{ status: "timeout", error: expect.stringContaining("2 s") }]);
  expect(pidsIn(file).filter(isRunning)).toEqual([]);
  expect((await sweep(config)).records()).toEqual(good);
});

test.each([
  ["SIGINT", 130],
  ["SIGKILL", null],
] as const)("%s costs only the cell in flight, and leaves no process", async (signal, status) => {
  const output = scratchFolder();
  const file = join(output, "go");
  const config = { ...TINY, method: ["trouble", `trouble[act=wait,file=${file}]`], plugin: TROUBLE, output };
  writeFileSync(join(output, "sweep.json"), JSON.stringify(config));
  const { child, ended } = startPoebench(["run", join(output, "sweep.json")]);
  await until(() => pidsIn(file).length > 0, "the second cell starts");
  child.kill(signal);
  expect((await ended).status).toBe(status);
  await until(() => !pidsIn(file).some(isRunning), "the child is gone");
  expect(readRun(output)).toMatchObject({ records: [{ status: "ok" }], damaged: [] });

  writeFileSync(file, "");
  expect(await sweep(config)).toMatchObject({ ran: 1, reused: 1, accidents: 0 });
});

test("a write that fails stops the run with advice, and leaves no part of a record", async () => {
  const output = scratchFolder();
  await sweep({ ...TINY, output });
  // A limit on the size of files fails a write part-way, as a full disk does.
  const args = [
    process.execPath,
    builtFile("cli/main"),
    "run",
    "-t",
    TINY.target,
    "-m",
    "bam",
    "--budget",
    "200",
    "-r",
    "2",
    "-o",
    output,
  ];
  const { status, stderr } = spawnSync("sh", ["-c", 'ulimit -f 1; exec "$@"', "sh", ...args], { encoding: "utf8" });
  expect(stderr).toMatch(/error: cannot write .* make room and run the same command again\n$/);
  expect(status).toBe(2);
  expect(readRun(output)).toMatchObject({ records: [{ status: "ok" }], damaged: [] });
  expect(readdirSync(output, { recursive: true }).filter((name) => name.includes("partial"))).toEqual([]);
});

test("two runs in one folder split the cells", async () => {
  const output = scratchFolder();
  const file = join(output, "go");
  const config = { ...TINY, method: `trouble[act=wait,file=${file}]`, repeats: 12, plugin: TROUBLE, output };
  const both = Promise.all([sweep(config), sweep(config)]);
  await until(() => pidsIn(file).length === 2, "each run has a cell");
  writeFileSync(file, "");
  const [first, second] = await both;
  expect(first.records().map(({ status }) => status)).toEqual(Array(12).fill("ok"));
  expect(second.records()).toEqual(first.records());
  // A run that has nothing else left repeats the other's last cell rather than wait for it.
  expect(pidsIn(file).length).toBeLessThanOrEqual(13);
});

test("data that changes while a sweep runs is not recorded under the old key", async () => {
  const folder = scratchFolder({
    "m.stan": "data { real mu; } parameters { real x; } model { x ~ normal(mu, 1); }",
    "d.json": '{"mu": 1}',
  });
  const data = join(folder, "d.json");
  const config = {
    ...TINY,
    target: join(folder, "m.stan"),
    data,
    method: "trouble[act=[exit,none]]",
    plugin: TROUBLE,
    output: folder,
  };
  const result = await sweep(config, { observer: { finished: () => writeFileSync(data, '{"mu": 5}') } });
  expect(result.records()[1]).toMatchObject({
    status: "crashed",
    error: expect.stringContaining("changed after the sweep began"),
  });
});

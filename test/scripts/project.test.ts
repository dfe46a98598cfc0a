import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PACKAGE_ROOT } from "../../platform/installation.ts";
import { scratchFolder } from "../support/command.ts";

const TYPE_NAME = /(?<=^(?:export )?(?:abstract )?(?:interface|type|class) )\w+/gm;

const script = (name: string, ...args: string[]) =>
  spawnSync(process.execPath, [join(PACKAGE_ROOT, "scripts", name), ...args], { encoding: "utf8" });

test("the import check finds each way of importing upwards", () => {
  const root = scratchFolder({
    "cli/a.ts": 'import "../numerics/a.ts";',
    "reports/a.ts": 'import { z } from "zod";\nexport * from "../index.ts";',
    "harness/a.ts": 'import { b } from "./b.ts";',
    "baselines/deep/a.ts": 'await import("../../harness/a.ts");',
    "models/a.ts": 'import type {\n  A,\n} from "../baselines/a.ts";',
    "numerics/a.ts": "",
  });
  const { status, stdout } = script("check-imports.mjs", root);
  expect(status).toBe(1);
  expect(stdout.trim().split("\n")).toEqual([
    "reports/a.ts:2: reports may not import from index.ts",
    "baselines/deep/a.ts:1: baselines may not import from harness",
    "models/a.ts:3: models may not import from baselines",
  ]);
});

test("the import check refuses cycles, and imports between poe and the baselines", () => {
  const root = scratchFolder({
    "poe/a.ts": 'import "../baselines/a.ts";',
    "baselines/a.ts": 'import "../fitting/a.ts";',
    "fitting/a.ts": 'import "./deep/b.ts";',
    "fitting/deep/b.ts": 'import type { A } from "../a.ts";',
  });
  const { status, stdout } = script("check-imports.mjs", root);
  expect(status).toBe(1);
  expect(stdout.trim().split("\n")).toEqual([
    "poe/a.ts:1: poe may not import from baselines",
    "import cycle: fitting/a.ts → fitting/deep/b.ts → fitting/a.ts",
  ]);
});

test("no two types share a name", () => {
  const { include } = JSON.parse(readFileSync(join(PACKAGE_ROOT, "tsconfig.json"), "utf8"));
  const names = include
    .filter((folder) => !folder.endsWith(".ts"))
    .flatMap((folder) => readdirSync(join(PACKAGE_ROOT, folder), { recursive: true }).map((name) => join(folder, name)))
    .filter((file) => file.endsWith(".ts"))
    .flatMap((file) => readFileSync(join(PACKAGE_ROOT, file), "utf8").match(TYPE_NAME) ?? []);
  expect(names.length).toBeGreaterThan(200);
  expect(names.filter((name, i) => names.indexOf(name) !== i)).toEqual([]);
});

test.each([
  [{ numPassedTests: 7, numFailedTests: 0, numPendingTests: 0 }, ["2", "0"], "9 passed, 0 failed", 0],
  [{ numPassedTests: 7, numFailedTests: 2, numPendingTests: 1 }, ["2", "1"], "1 skipped\n9 passed, 3 failed", 1],
  [undefined, ["2", "0"], "2 passed, 1 failed", 1],
])("CI's closing line adds the tests to the other checks: case %#", (report, checks, line, status) => {
  const folder = scratchFolder(report ? { "tests.json": JSON.stringify(report) } : {});
  expect(script("tally.mjs", join(folder, "tests.json"), "0", ...checks)).toMatchObject({
    stdout: `${line}\n`,
    status,
  });
});

test("the lock file names no registry", () => {
  expect(readFileSync(join(PACKAGE_ROOT, "package-lock.json"), "utf8")).not.toContain('"resolved"');
});

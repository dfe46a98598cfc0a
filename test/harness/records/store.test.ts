import { cpSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadApproximation } from "../../../harness/catalogue/methods.ts";
import { clearLeftovers, readRun, writeRecord } from "../../../harness/records/store.ts";
import { PACKAGE_ROOT } from "../../../platform/installation.ts";
import { scratchFolder } from "../../support/command.ts";

/** Written by version 1.0.0. Every later release must open it, so it is never regenerated. */
const VERSION_1 = join(PACKAGE_ROOT, "test/harness/fixtures/format-1");

test("a run of format 1 opens, and its approximations load", () => {
  const { records, targetPreviews, commands, damaged } = readRun(VERSION_1);
  expect(damaged).toEqual([]);
  expect(commands).toEqual([expect.stringMatching(/^poebench run /)]);
  expect(targetPreviews).toMatchObject([{ target: "gaussian[dim=1]", columns: ["z[1]"] }]);
  expect(records.map(({ status, approximation }) => `${status} ${approximation?.family}`)).toEqual([
    "ok gaussian",
    "ok poe",
    "diverged undefined",
  ]);
  // The target is N(sin 1, 1), whose score at zero is sin 1.
  for (const { approximation } of records.slice(0, 2)) {
    expect(loadApproximation(approximation ?? { family: "" }).evaluate(Float64Array.of(0)).gradient[0]).toBeCloseTo(
      Math.sin(1),
      1,
    );
  }
});

test("numbers that are not finite, and labels that are no file names, survive the store", () => {
  const [first] = readRun(VERSION_1).records;
  const cell = { ...first.cell, target: `../../${"é".repeat(300)}.stan[data=a/b.json]` };
  const record = { ...first, cell, diagnostics: { values: [Number.NaN, Infinity, -Infinity] } };
  const folder = scratchFolder();
  writeRecord(folder, record);
  expect(readRun(folder).records).toEqual([record]);
});

test("a record of a later format is refused, not called damaged and overwritten", () => {
  const folder = scratchFolder();
  cpSync(VERSION_1, folder, { recursive: true });
  const path = join(folder, "cells", readdirSync(join(folder, "cells"))[0]);
  writeFileSync(path, readFileSync(path, "utf8").replace('"format":1', '"format":2'));
  expect(() => readRun(folder)).toThrow("upgrade poebench");
});

test("half-written files are never read, and old ones are cleared", () => {
  const folder = scratchFolder({ "cells/old.json.1.partial": "{", "cells/new.json.2.partial": "{" });
  utimesSync(join(folder, "cells/old.json.1.partial"), 0, 0);
  expect(readRun(folder)).toMatchObject({ records: [], damaged: [] });
  clearLeftovers(folder);
  expect(readdirSync(join(folder, "cells"))).toEqual(["new.json.2.partial"]);
});

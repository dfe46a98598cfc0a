import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { type CellRecord, toJson } from "../../../harness/records/record.ts";
import { diagnosticsOf, parseRows, phasesOf, readRows, toRow } from "../../../harness/records/row.ts";
import { writeRecord } from "../../../harness/records/store.ts";
import { RECORD, row, scratchFolder } from "../../reports/examples.ts";

const folder = scratchFolder();

test("a row is flat, spells out what is not finite, and leaves out what does not apply", () => {
  expect(JSON.parse(toJson(toRow(RECORD)))).toStrictEqual({
    ...{ target: "funnel", method: "bam[batch=8]", repeat: 1, budget: 2000, evaluations: 1990, status: "ok" },
    ...{
      seconds: 0.25,
      kl: 0.1,
      klSe: 0.01,
      fisher: "Infinity",
      fisherSe: "NaN",
      khat: 0.4,
      floor: 2.5,
      floorSe: 0.01,
    },
    ...{ uncharged: 500, rejected: 3, seed: 7, accounting: "paper", dim: 2, fingerprint: "f", key: "k", format: 1 },
    ...{ poebench: "1.0.0", commit: "abc", stan: "2.37", cpu: "a CPU", date: "2026-01-02T03:04:05Z" },
    ...{ "phases.pilots": 500, "phases.fit": 1990, "diagnostics.steps": 12, "diagnostics.rule": "adam" },
  });
  expect([...diagnosticsOf(toRow(RECORD)).keys()]).toEqual(["steps", "rule"]);
  expect(phasesOf(toRow(RECORD)).get("pilots")).toBe(500);
});

test("a failure has its message and no figures, and a lost process no invented cost", () => {
  const failure = (status: "skipped" | "crashed"): CellRecord => ({ ...RECORD, cost: undefined, status, error: "why" });
  expect(toRow(failure("skipped"))).toMatchObject({ status: "skipped", error: "why", evaluations: 0, seconds: 0 });
  for (const field of ["kl", "evaluations", "seconds"]) expect(toRow(failure("crashed"))).not.toHaveProperty(field);
});

test("a folder and its export, even saved as UTF-16 with CRLF, read as the same rows", () => {
  writeRecord(join(folder, "run"), RECORD);
  writeFileSync(join(folder, "run.jsonl"), `\uFEFF${toJson(toRow(RECORD))}\r\n\r\n`, "utf16le");
  expect(readRows(join(folder, "run"))).toStrictEqual([toRow(RECORD)]);
  expect(readRows(join(folder, "run.jsonl"))).toStrictEqual([toRow(RECORD)]);
});

test("a row from a script needs only the cell and its status, and may carry fields of its own", () => {
  const line = '{"target":"t","method":"m","repeat":1,"budget":10,"status":"ok","kl":"NaN","mine":[1]}';
  expect(parseRows(line, "f")).toStrictEqual([
    { target: "t", method: "m", repeat: 1, budget: 10, status: "ok", kl: Number.NaN, accounting: "strict", format: 1 },
  ]);
});

test("a status typed in capitals or with spaces is not taken for a failure", () => {
  expect(parseRows(toJson({ ...row(), status: " OK " }), "f")[0].status).toBe("ok");
});

test.each([
  ["{", /f, line 2 is not JSON/],
  ["[]", /f, line 2 is not a row of results/],
  [toJson({ ...row(), kl: null }), /line 2 .*"kl"/],
  [toJson({ ...row(), "phases.fit": "many" }), /line 2 .*"phases.fit"/],
  [toJson({ ...row(), format: 2 }), /line 2 .*upgrade/],
])("the line %s is refused, by its number", (line, message) => {
  expect(() => parseRows(`${toJson(row())}\n${line}`, "f")).toThrow(message);
});

test("a missing path, an empty folder and an empty file are refused", () => {
  mkdirSync(join(folder, "empty"));
  expect(() => readRows(join(folder, "absent"))).toThrow(/cannot find/);
  expect(() => readRows(join(folder, "empty"))).toThrow(/holds no results/);
  expect(() => parseRows("\n", "f")).toThrow(/holds no results/);
});

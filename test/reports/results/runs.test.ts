import { expect, test } from "vitest";
import { parseRows, type Row } from "../../../harness/records/row.ts";
import { exportText } from "../../../reports/export/text.ts";
import { contentsOf } from "../../../reports/sections/contents.ts";
import { repeats, runsOf } from "../examples.ts";

const sweep = (kls: (number | string)[], fields: Partial<Row>): Row[] => [
  ...repeats("poe", kls, fields),
  ...repeats("bam", [1, 2, 3], fields),
];
const older = sweep([0.1, 0.2, 0.3], { commit: "aaaaaaa1111", date: "2026-01-01T00:00:00Z" });
const newer = sweep([0.4, "diverged", 0.6], { commit: "bbbbbbb2222", date: "2026-02-01T00:00:00Z" });
const shard = (rows: Row[], index: number): Row[] => rows.filter((_, i) => i % 2 === index);
const shape = (...files: Row[][]) => runsOf(...files).map(({ label, rows }) => `${label}: ${rows.length}`);

test("shards merge, in any order, into the export of the whole", () => {
  const whole = exportText(runsOf(older), "jsonl");
  expect(exportText(runsOf(shard(older, 0), shard(older, 1)), "jsonl")).toBe(whole);
  expect(exportText(runsOf(shard(older, 1), shard(older, 0)), "jsonl")).toBe(whole);
});

test("a cell that is given twice counts once", () => {
  expect(shape(older, structuredClone(older), shard(older, 0))).toEqual(["aaaaaaa: 6"]);
  expect(shape([...older, ...structuredClone(older)])).toEqual(["aaaaaaa: 6"]);
});

test("runs of different commits stay apart, oldest first, shard by shard", () => {
  const expected = ["aaaaaaa: 6", "bbbbbbb: 6"];
  expect(shape(newer, older)).toEqual(expected);
  expect(shape(shard(newer, 0), shard(older, 1), shard(older, 0), shard(newer, 1))).toEqual(expected);
  expect(shape([...older, ...newer])).toEqual(expected);
});

test("without a commit to go by, other figures, another seed or changed data make another run", () => {
  const base = sweep([0.1, 0.2, 0.3], { fingerprint: "f" });
  const others = [
    sweep([0.1, 0.2, 0.9], {}),
    sweep([0.1, 0.2, 0.3], { seed: 2 }),
    repeats("advi", [1], { fingerprint: "g" }),
  ];
  for (const other of others) expect(runsOf(base, other).map(({ label }) => label)).toEqual(["file-1", "file-2"]);
});

test("a cell that timed out gives way to its retry", () => {
  const [lost, retried] = [repeats("poe", ["timeout"], { key: "k" }), repeats("poe", [0.1], { key: "k" })];
  for (const runs of [runsOf(lost, retried), runsOf(retried, lost)])
    expect(runs.map(({ rows }) => rows)).toEqual([retried]);
});

test("an export of several runs reads back as the same runs", () => {
  const rerun = sweep([0.7, 0.8, 0.9], { commit: "bbbbbbb2222", date: "2026-03-01T00:00:00Z", seed: 2 });
  const exported = parseRows(exportText(runsOf(older, newer, rerun), "jsonl"), "f");
  expect(shape(exported)).toEqual(["aaaaaaa: 6", "bbbbbbb (1): 6", "bbbbbbb (2): 6"]);
});

test("the history has each run's own mean, and a failure in place of a figure", () => {
  const [{ history, panel }] = contentsOf(runsOf(older, newer)).panels;
  const { plot } = history[0];
  const dots = plot.kind === "history" ? plot.targets[0].dots.filter(({ method }) => method === "poe") : [];
  expect(dots.map(({ run, value, failed }) => [run, value, failed])).toEqual([
    ["aaaaaaa", 0.2, false],
    ["bbbbbbb", undefined, true],
  ]);
  expect(panel.contests[0].entries[0].rows).toHaveLength(3);
});

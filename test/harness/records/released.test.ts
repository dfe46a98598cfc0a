import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadApproximation } from "../../../harness/catalogue/methods.ts";
import { toJson } from "../../../harness/records/record.ts";
import { readRows } from "../../../harness/records/row.ts";
import { readRun } from "../../../harness/records/store.ts";
import { PACKAGE_ROOT } from "../../../platform/installation.ts";

// Release 1.0.0 wrote these: a record, a row and a saved fit for each family that it had, on `funnel`.
const RELEASED = join(PACKAGE_ROOT, "test/harness/fixtures/format-1-families");
const textOf = (...path: string[]) => readFileSync(join(RELEASED, ...path), "utf8");
const rawRows = textOf("rows.jsonl")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

test("released records open whole and unchanged", () => {
  const { records } = readRun(RELEASED);
  const raw = readdirSync(join(RELEASED, "cells"))
    .sort()
    .map((name) => JSON.parse(textOf("cells", name)));
  expect(JSON.parse(toJson(records))).toEqual(raw);
  const families = records.map(({ approximation }) => loadApproximation(approximation).toJSON().family);
  expect(families).toEqual(["gaussian", "poe", "realnvp"]);
});

test("released rows open whole and unchanged", () => {
  expect(JSON.parse(toJson(readRows(join(RELEASED, "rows.jsonl"))))).toEqual(rawRows);
});

test("a released record gives its released row, and the reverse KL besides", () => {
  const rows = readRows(RELEASED);
  expect(rows).toHaveLength(3);
  for (const { reverseKl, reverseKlSe, ...row } of rows) {
    expect(JSON.parse(toJson(row))).toEqual(rawRows.find(({ key }) => key === row.key));
    // The funnel is normalised.
    expect([reverseKl, reverseKlSe]).toEqual([-row.elbo, row.elboSe]);
  }
});

test.each([
  ["gaussian", [-2.159108, -0.304185, 0.934164]],
  ["poe", [-4.109178, -0.465939, 1.917009]],
  ["realnvp", [-2.201643, -0.332461, 0.665807]],
  // Release 1.1.0 added these families.
  ["pathfinder", [-2.272659, -0.508985, 0.761376]],
  ["poe-triangular", [-22.542096, -0.133388, 0.844444]],
  ["triangular", [-11.852, -4.321687, 0.518577]],
  ["triangular-flow", [-3.927805, 1.218967, 1.103599]],
])("a saved %s has the log density and score that the release gave it", (family, values) => {
  const q = loadApproximation(JSON.parse(textOf("saved", `${family}.json`)));
  const { logDensity, gradient } = q.evaluate(Float64Array.from({ length: q.dim }, (_, j) => [0.3, -0.7][j] ?? 0.1));
  expect([...logDensity, ...gradient.subarray(0, 2)]).toEqual(values.map((value) => expect.closeTo(value, 4)));
});

import type { CellRecord } from "../../harness/records/record.ts";
import type { Row } from "../../harness/records/row.ts";
import { parseSpec } from "../../models/spec.ts";
import { estimateMean } from "../../numerics/statistics/descriptive.ts";
import { groupBy } from "../results/collections.ts";
import type { TableCell } from "../sections/section.ts";
import { naturalOrder } from "../text/labels.ts";

/** An option as the method's label gives it. One at its default is absent. */
export function option({ method }: { method: string }, name: string): unknown {
  return parseSpec(method)[0].options[name];
}

/** A diagnostic that is a list of numbers. */
export function series({ diagnostics }: CellRecord, name: string): number[] {
  const values = diagnostics[name];
  return Array.isArray(values) ? values : [];
}

/** The repeats of each cell, in the order of their labels. */
export function byCell(rows: Row[]): Row[][] {
  const cells = [...groupBy(rows, (row) => `${row.target} ${row.budget} ${row.method}`)];
  return cells.sort(([a], [b]) => naturalOrder(a, b)).map(([, repeats]) => repeats);
}

/** The mean of a field over repeats, with the error from their spread, and a count of those that lack it. */
export function meanCell(rows: Row[], field: keyof Row): TableCell {
  const values = rows.map((row) => row[field]).filter((value): value is number => Number.isFinite(value));
  const note =
    values.length < rows.length ? `${rows.length - values.length} of ${rows.length} without a figure` : undefined;
  if (values.length === 0) return { text: "none", mark: "bad", note };
  const { value, se } = estimateMean(values);
  return { estimate: { value, se: values.length > 1 ? se : 0 }, note };
}

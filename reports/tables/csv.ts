import { ROW_FIELDS, type Row, type Scalar } from "../../harness/records/row.ts";
import { distinct } from "../results/collections.ts";
import { naturalOrder } from "../text/labels.ts";

/** RFC 4180, with every fixed field as a column, then the phases and diagnostics that any row has. */
export function rowsCsv(rows: Row[]): string {
  const extra = distinct(rows.flatMap((row) => Object.keys(row))).filter((name) => !ROW_FIELDS.includes(name));
  const names = [...ROW_FIELDS, ...extra.sort(naturalOrder)];
  const lines = rows.map((row: Record<string, Scalar | undefined>) => names.map((name) => row[name]));
  return [names, ...lines].map((values) => `${values.map(field).join(",")}\n`).join("");
}

function field(value: Scalar | undefined): string {
  if (typeof value !== "string") return String(value ?? "");
  // A spreadsheet runs text that starts like a formula, quoted or not. An apostrophe makes it text again.
  const text = /^(\s*[=+\-@＝＋－＠]|[\t\r])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

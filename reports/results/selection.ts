import type { Row } from "../../harness/records/row.ts";
import { didYouMean, InputError } from "../../platform/messages/input-error.ts";
import { bareName, listed } from "../text/labels.ts";
import { distinct } from "./collections.ts";
import type { Run } from "./runs.ts";

/** An empty or absent list keeps everything. */
export interface Selection {
  target?: string[];
  /** Targets to leave out. */
  except?: string[];
  method?: string[];
  budget?: number[];
}

/** The runs, with only the chosen rows. A choice that matches nothing is a mistake, and is refused. */
export function select(runs: Run[], { target = [], except = [], method = [], budget = [] }: Selection): Run[] {
  const rows = runs.flatMap((run) => run.rows);
  const isExcepted = chosen(rows, "target", except);
  const tests = [
    (row: Row) => except.length === 0 || !isExcepted(row),
    chosen(rows, "target", target),
    chosen(rows, "method", method),
    chosen(rows, "budget", budget.map(String)),
  ];
  const kept = runs
    .map((run) => ({ ...run, rows: run.rows.filter((row) => tests.every((test) => test(row))) }))
    .filter((run) => run.rows.length > 0);
  if (kept.length === 0) throw new InputError("no cell has that target, method and budget together");
  return kept;
}

function chosen(rows: Row[], field: "target" | "method" | "budget", patterns: string[]): (row: Row) => boolean {
  const labels = distinct(rows.map((row) => String(row[field])));
  const wanted = new Set(
    patterns.flatMap((pattern) => {
      const found = labels.filter((label) => matches(pattern, label) || matches(pattern, bareName(label)));
      if (found.length > 0) return found;
      const hint = (field !== "budget" && didYouMean(pattern, labels)) || `; they have ${listed(labels, 8)}`;
      throw new InputError(`these results have no ${field} "${pattern}"${hint}`);
    }),
  );
  return (row) => patterns.length === 0 || wanted.has(String(row[field]));
}

/** In any letter case, with `*` for any text. */
export function matches(pattern: string, name: string): boolean {
  const [first, ...pieces] = pattern.toLowerCase().split("*");
  const text = name.toLowerCase();
  const last = pieces.pop();
  if (last === undefined) return text === first;
  let from = first.length;
  for (const piece of pieces) {
    const at = text.indexOf(piece, from);
    if (at < 0) return false;
    from = at + piece.length;
  }
  return text.startsWith(first) && text.endsWith(last) && from <= text.length - last.length;
}

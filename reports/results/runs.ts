import type { CellRecord, TargetPreview } from "../../harness/records/record.ts";
import type { Row } from "../../harness/records/row.ts";
import { groupBy } from "./collections.ts";
import { METRICS } from "./metrics.ts";
import { entryKey, rowOrder } from "./results.ts";

/** What one folder or file holds. */
export interface RunSource {
  path: string;
  rows: Row[];
  /** The record behind each row that has one. */
  records: Map<Row, CellRecord>;
  targetPreviews: TargetPreview[];
  commands: string[];
}

/** Results that belong in one table: a sweep, whole or put together from its shards. */
export interface Run {
  /** Its commit, or failing that its folder's name. No two runs share one. */
  label: string;
  /** When its last cell ended, in ISO 8601; empty when the rows do not say. */
  date: string;
  rows: Row[];
  sources: RunSource[];
}

/** A run while it is put together: its rows by entry, then by seed and repeat. */
interface Draft {
  entries: Map<string, Map<string, Row>>;
  fingerprints: Map<string, string>;
  sources: RunSource[];
}

/** Merges the shards of a sweep and keeps different runs apart, oldest first. */
export function sortIntoRuns(sources: RunSource[]): Run[] {
  const drafts: Draft[] = [];
  for (const source of sources) {
    for (const rows of separate(source.rows)) {
      const draft = drafts.findLast((candidate) => rows.every((row) => fits(row, candidate)));
      if (draft) absorb(draft, rows, source);
      else drafts.push(absorb({ entries: new Map(), fingerprints: new Map(), sources: [] }, rows, source));
    }
  }
  const runs = drafts.map(toRun);
  if (runs.every((run) => run.date !== "")) runs.sort((a, b) => Number(a.date > b.date) - Number(a.date < b.date));
  for (const namesakes of groupBy(runs, (run) => run.label).values()) {
    if (namesakes.length > 1) for (const [i, run] of namesakes.entries()) run.label += ` (${i + 1})`;
  }
  return runs;
}

export function recordOf(run: Run, row: Row): CellRecord | undefined {
  return run.sources.find((source) => source.records.has(row))?.records.get(row);
}

/** One file holds several runs when its rows say so, or when exports were joined end to end and cells recur. */
function separate(rows: Row[]): Row[][] {
  const cellKey = (row: Row): string => entryKey(row) + repeatKey(row);
  return [...groupBy(rows, (row) => row.run).values()].flatMap((labelled) => {
    if (new Set(labelled.map(cellKey)).size === labelled.length) return [labelled];
    return [...groupBy(labelled, (row) => row.commit).values()].flatMap((committed) => {
      const layers: Row[][] = [];
      for (const copies of groupBy(committed, cellKey).values()) {
        for (const [i, row] of copies.entries()) {
          layers[i] ??= [];
          layers[i].push(row);
        }
      }
      return layers;
    });
  });
}

function repeatKey(row: Row): string {
  return `${row.seed}/${row.repeat}`;
}

/** Whether the row could have come from the same sweep as the draft's rows. */
function fits(row: Row, draft: Draft): boolean {
  if (row.fingerprint && (draft.fingerprints.get(row.target) ?? row.fingerprint) !== row.fingerprint) return false;
  const repeats = draft.entries.get(entryKey(row));
  if (!repeats) return true;
  const sameSweep = (other: Row): boolean =>
    other.commit === row.commit && other.poebench === row.poebench && other.seed === row.seed && other.run === row.run;
  const twin = repeats.get(repeatKey(row));
  if (twin) return sameSweep(twin) && (sameResult(twin, row) || isRetry(twin, row));
  for (const other of repeats.values()) if (sameSweep(other)) return true;
  return false;
}

function sameResult(a: Row, b: Row): boolean {
  return a.status === b.status && METRICS.every((metric) => Object.is(a[metric], b[metric]));
}

function isRetry(a: Row, b: Row): boolean {
  return a.key !== undefined && a.key === b.key && (isAccident(a) || isAccident(b));
}

function isAccident(row: Row): boolean {
  return row.status === "crashed" || row.status === "timeout";
}

function absorb(draft: Draft, rows: Row[], source: RunSource): Draft {
  for (const row of rows) {
    const repeats = draft.entries.get(entryKey(row)) ?? new Map<string, Row>();
    draft.entries.set(entryKey(row), repeats);
    const twin = repeats.get(repeatKey(row));
    const replaces = !twin || isAccident(twin) || (!isAccident(row) && source.records.has(row));
    if (replaces) repeats.set(repeatKey(row), row);
    if (row.fingerprint && row.status === "ok") draft.fingerprints.set(row.target, row.fingerprint);
  }
  if (!draft.sources.includes(source)) draft.sources.push(source);
  return draft;
}

function toRun({ entries, sources }: Draft): Run {
  const rows = [...entries.values()].flatMap((repeats) => [...repeats.values()]).sort(rowOrder);
  const last = rows.reduce((a, b) => ((b.date ?? "") > (a.date ?? "") ? b : a));
  const folder = sources[0].path.split(/[\\/]/).findLast((part) => part !== "") ?? "run";
  return { label: last.run ?? (last.commit ? shortCommit(last.commit) : folder), date: last.date ?? "", rows, sources };
}

export function shortCommit(commit: string): string {
  return commit.replace(/^([0-9a-f]{7})[0-9a-f]+/, "$1");
}

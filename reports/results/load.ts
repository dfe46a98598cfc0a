import { isFolder, noResults, readRows, toRow } from "../../harness/records/row.ts";
import { readRun } from "../../harness/records/store.ts";
import { type Run, type RunSource, sortIntoRuns } from "./runs.ts";

export type Warn = (message: string) => void;

/** Reads folders and exported JSONL files, and sorts what they hold into runs, oldest first. */
export function loadRuns(paths: string[], warn: Warn = () => {}): Run[] {
  const sources = paths.map((path) => readSource(path, warn));
  // A sweep with fewer cells than shards leaves some shards empty.
  const empty = sources.filter((source) => source.rows.length === 0);
  if (empty.length === sources.length) throw noResults(paths[0]);
  for (const { path } of empty) warn(`${path} holds no results`);
  return sortIntoRuns(sources);
}

function readSource(path: string, warn: Warn): RunSource {
  if (!isFolder(path)) return { path, rows: readRows(path), records: new Map(), targetPreviews: [], commands: [] };
  const { records, targetPreviews, commands, damaged } = readRun(path);
  for (const name of damaged) warn(`left out a damaged record: ${name}`);
  const byRow = new Map(records.map((record) => [toRow(record), record]));
  return { path, rows: [...byRow.keys()], records: byRow, targetPreviews, commands };
}

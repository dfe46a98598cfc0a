import { findSuite, loadConfig } from "../config/config.ts";
import type { Config } from "../config/schema.ts";
import { type Row, toRow } from "../records/row.ts";
import { sweep } from "../sweep/sweep.ts";

export interface RunSweepSettings {
  /** Called as each cell ends. */
  onRow?(row: Row): void;
  /** By default, warnings go to standard error. */
  onWarning?(message: string): void;
  /** Stops the cells in flight and rejects the promise. Finished cells are kept. */
  signal?: AbortSignal;
}

/** Does what `poebench run` does, without the report, and gives a row for each cell as `export` would. */
export async function runSweep(config: Config | string, settings: RunSweepSettings = {}): Promise<Row[]> {
  const { onRow, signal, onWarning = (message) => console.error(`warning: ${message}`) } = settings;
  const named = typeof config === "string";
  const result = await sweep(named ? loadConfig(config) : config, {
    origin: named ? (findSuite(config) ? "suite" : "file") : "flags",
    observer: { warn: onWarning, finished: (record) => onRow?.(toRow(record)) },
    signal,
  });
  return result.records().map(toRow);
}

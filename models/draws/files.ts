import { existsSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { type InputFile, namesIn, readInput } from "../../platform/files/bytes.ts";
import { isGlob, matchesGlob } from "../../platform/files/glob.ts";
import { decodeText } from "../../platform/files/text.ts";
import { checkLimit, MOST_VALUES } from "../../platform/limits.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { refuseRenamed } from "./brms.ts";
import { parseCsvDraws } from "./csv.ts";
import { parseJsonDraws } from "./json.ts";
import { bracketed, type DrawsTable } from "./table.ts";

/** The file at `pattern` or, for `out_*.csv`, each chain's file. */
export function findDrawsFiles(pattern: string): InputFile[] {
  if (!isGlob(basename(pattern)) || existsSync(pattern)) return [readInput(pattern)];
  const names = namesIn(dirname(pattern)).filter((name) => matchesGlob(basename(pattern), name));
  if (names.length === 0) throw new InputError(`no file of draws matches ${pattern}`);
  return names.map((name) => readInput(join(dirname(pattern), name)));
}

function readOne({ name, bytes }: InputFile, variables: ReadonlySet<string>): DrawsTable {
  const text = decodeText(bytes, name);
  if (text.trim() === "") throw new InputError(`${name} is empty`);
  refuseRenamed(text, name, variables);
  const table = (/^\s*(\{|\[\s*[[\]{])/.test(text) ? parseJsonDraws : parseCsvDraws)(text, name, variables);
  if (table.columns.length === 0) throw new InputError(`${name} holds none of the model's variables`);
  if (table.values.length === 0) throw new InputError(`${name} holds no draws past warm-up`);
  const seen = new Set<string>();
  for (const column of table.columns) {
    if (seen.has(column)) throw new InputError(`${name} has two columns for ${bracketed(column)}`);
    seen.add(column);
  }
  return table;
}

/** The draws of `variables` in one or more files, as one table. */
export function readDraws(files: readonly InputFile[], variables: ReadonlySet<string>): DrawsTable {
  const tables = files.map((file) => readOne(file, variables));
  const [{ columns, name: first }] = tables;
  if (tables.length === 1) return tables[0];
  const name = `${first} and ${tables.length - 1} more`;
  const size = tables.reduce((total, table) => total + table.values.length, 0);
  checkLimit(name, size, MOST_VALUES, "values");
  const values = new Float64Array(size);
  const starts: number[] = [];
  let at = 0;
  for (const table of tables) {
    const order = columns.map((column) => table.columns.indexOf(column));
    if (order.includes(-1) || table.columns.length !== columns.length) {
      throw new InputError(`${table.name} has other columns than ${first}`);
    }
    starts.push(at / columns.length);
    for (let row = 0; row < table.values.length; row += columns.length) {
      for (const j of order) values[at++] = table.values[row + j];
    }
  }
  function place(row: number): string {
    const index = starts.findLastIndex((start) => start <= row);
    return tables[index].place(row - starts[index]);
  }
  return { name, columns, values, chains: tables.reduce((total, table) => total + table.chains, 0), place };
}

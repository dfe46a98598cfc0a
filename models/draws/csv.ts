import { checkLimit, MOST_VALUES } from "../../platform/limits.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { notice } from "../../platform/messages/notice.ts";
import { DELIMITERS, NumberReader, splitFields } from "./fields.ts";
import { columnKey, type DrawsTable, variableOf } from "./table.ts";

/** How far down a header is looked for, not counting comments and blank rows. */
const MOST_TITLE_ROWS = 20;
/** So many rows with one step size are past warm-up, during which it changes at every row. */
const STEADY_ROWS = 20;
const CHAIN_COLUMN = /^(\.chain|chain__|chain|chains|chain_id)$/i;

interface Header {
  delimiter: string;
  keys: string[];
  /** The fields that are the model's. */
  kept: number[];
  chain: number;
  stepSize: number;
}

/** A row whose numbers have not been read: those of warm-up never are. */
interface CsvRow {
  line: number;
  fields: string[];
  chain: string;
  stepSize: string;
}

/** What one header stands over, with the settings in the comments before it. */
interface CsvBlock {
  rows: CsvRow[];
  settings: Map<string, string>;
  adapted: boolean;
}

/** The header, if this line is one: split by whichever delimiter shows the most of the model's columns. */
function asHeader(line: string, variables: ReadonlySet<string>): Header | undefined {
  const readings = DELIMITERS.map((delimiter): Header => {
    const keys = splitFields(line, delimiter).map(columnKey);
    const isColumn = (key: string): boolean =>
      variables.has(variableOf(key)) && /^\w+([.:](\d+|real|imag))*$/.test(key);
    const kept = keys.flatMap((key, j) => (isColumn(key) ? [j] : []));
    const chain = keys.findIndex((key) => CHAIN_COLUMN.test(key) && !variables.has(key));
    return { delimiter, keys, kept, chain, stepSize: keys.indexOf("stepsize__") };
  });
  const best = readings.reduce((a, b) => (b.kept.length > a.kept.length ? b : a));
  return best.kept.length > 0 ? best : undefined;
}

/** Blank, or only the delimiters that a spreadsheet writes for an empty row. */
const isBlank = (line: string): boolean => /^[\s,;|"]*$/.test(line);
/** A row that starts with a spreadsheet's error, such as #N/A or #DIV/0!, is no comment. */
const commentIn = (line: string): string | undefined =>
  /^\s*"?#(?!(?:N\/[AD]|NV|#*|[\p{Lu}/0]+[!?])"?[,;\t]+"?[-+\d])(.*)/u.exec(line)?.[1];

/** The line of the header. A title may name a parameter too, so it is the last such line before the numbers. */
function findHeader(lines: string[], name: string, variables: ReadonlySet<string>): { at: number; header: Header } {
  let found: { at: number; header: Header } | undefined;
  for (let at = 0, seen = 0; at < lines.length && seen <= MOST_TITLE_ROWS; at++) {
    if (isBlank(lines[at]) || commentIn(lines[at]) !== undefined) continue;
    seen++;
    const header = asHeader(lines[at], variables);
    if (header && header.kept.length >= (found?.header.kept.length ?? 0)) found = { at, header };
    else if (
      found &&
      /^[-+\u2212]?[\d.,]+/.test(splitFields(lines[at], found.header.delimiter)[found.header.kept[0]] ?? "")
    )
      break;
  }
  if (found) return found;
  const wanted = [...variables].slice(0, 8).join(", ");
  throw new InputError(
    `${name} has no header row that names any of the model's variables (${wanted}), in this letter case`,
  );
}

function readRow(text: string, line: number, header: Header, name: string, previous: { label: number }): CsvRow {
  let fields = splitFields(text, header.delimiter);
  const width = header.keys.findLastIndex(Boolean) + 1;
  while (fields.length > width && fields.at(-1) === "") fields.pop();
  // R's write.table puts rising row numbers under no heading at all.
  const numbered = /^\s*"\d+"/.test(text) || (header.delimiter !== "," && Number(fields[0]) === previous.label + 1);
  if (fields.length === width + 1 && numbered) [previous.label, fields] = [Number(fields[0]), fields.slice(1)];
  if (fields.length !== width) {
    const cause =
      fields.length < width
        ? "; is the file cut short?"
        : header.delimiter === ","
          ? "; are there decimal commas?"
          : "";
    throw new InputError(`${name}, line ${line}: ${fields.length} fields stand under ${width} headings${cause}`);
  }
  const [chain, stepSize] = [fields[header.chain] ?? "", fields[header.stepSize] ?? ""];
  return { line, fields: header.kept.map((j) => fields[j]), chain, stepSize };
}

function readBlocks(lines: string[], name: string, { at, header }: { at: number; header: Header }): CsvBlock[] {
  const blocks: CsvBlock[] = [];
  const previous = { label: 0 };
  let settings = new Map<string, string>();
  for (let i = 0, rows = 0; i < lines.length; i++) {
    const comment = commentIn(lines[i]);
    const block = blocks.at(-1);
    if (comment !== undefined) {
      const setting = /^\s*(\w+)\s*=\s*(\w+)/.exec(comment);
      if (setting) settings.set(setting[1], setting[2]);
      if (block && /^\s*Adaptation terminated/.test(comment)) Object.assign(block, { rows: [], adapted: true });
    } else if (i >= at && lines[i].trim() === lines[at].trim()) {
      blocks.push({ rows: [], settings, adapted: false });
      settings = new Map();
    } else if (block && !isBlank(lines[i])) {
      checkLimit(name, ++rows * header.kept.length, MOST_VALUES, "values or more");
      block.rows.push(readRow(lines[i], i + 1, header, name, previous));
    }
  }
  return blocks;
}

function groupBy(rows: CsvRow[], key: (row: CsvRow) => string): CsvRow[][] {
  const groups = new Map<string, CsvRow[]>();
  for (const row of rows) {
    if (!groups.has(key(row))) groups.set(key(row), []);
    groups.get(key(row))?.push(row);
  }
  return [...groups.values()];
}

/** A block's chains, without warm-up. Where comments and labels were lost, the step size still tells both. */
function chainsOf({ rows, settings, adapted }: CsvBlock, name: string): CsvRow[][] {
  const method = settings.get("method") ?? "sample";
  if (!method.startsWith("sampl")) {
    throw new InputError(`${name} holds the output of Stan's method "${method}", and reference draws must be MCMC's`);
  }
  const hasWarmUp = !adapted && /^(1|true)$/i.test(settings.get("save_warmup") ?? "");
  const warmUp = Number(settings.get("num_warmup") ?? settings.get("warmup") ?? 0) / Number(settings.get("thin") ?? 1);
  return groupBy(rows.slice(hasWarmUp ? Math.ceil(warmUp) : 0), (row) => row.chain).flatMap((chain) => {
    if (adapted || hasWarmUp) return [chain];
    const steady = groupBy(chain, (row) => row.stepSize).filter((run) => run.length >= STEADY_ROWS);
    if (steady.length === 0) return [chain];
    const dropped = chain.length - steady.flat().length;
    if (dropped > 0) notice(`${name}: ${dropped} rows are left out as warm-up, since their step size still changes`);
    return steady;
  });
}

/** Draws as CmdStan, R, pandas or a spreadsheet writes them. Only the columns of `variables` are read. */
export function parseCsvDraws(text: string, name: string, variables: ReadonlySet<string>): DrawsTable {
  const lines = text.split("\n");
  const found = findHeader(lines, name, variables);
  const columns = found.header.kept.map((j) => found.header.keys[j]);
  const chains = readBlocks(lines, name, found).flatMap((block) => chainsOf(block, name));
  const rows = chains.flat();
  const values = new Float64Array(rows.length * columns.length);
  const numbers = new NumberReader();
  for (const [i, { line, fields }] of rows.entries()) {
    for (let j = 0; j < columns.length; j++) {
      values[i * columns.length + j] = numbers.read(fields[j], () => `${name}, line ${line}, column ${columns[j]}`);
    }
  }
  const lineOf = Int32Array.from(rows, (row) => row.line);
  return { name, columns, values, chains: chains.length, place: (row) => `${name}, line ${lineOf[row]}` };
}

import { asCell, type Section, type Table, type TableCell } from "../sections/section.ts";
import { printable } from "../text/labels.ts";
import { cellText } from "./numbers.ts";

export interface Terminal {
  /** A wider table is cut into blocks of columns. */
  width: number;
  colour: boolean;
}

/** For pipes and files, where a row is worth more whole. */
export const PLAIN: Terminal = { width: Infinity, colour: false };

export function terminalOf(stream: NodeJS.WriteStream): Terminal {
  return stream.isTTY ? { width: stream.columns || Infinity, colour: stream.hasColors() } : PLAIN;
}

const SIGNS: Partial<Record<NonNullable<TableCell["mark"]>, string>> = { best: "*", tied: "=" };
const ANSI = { best: 1, tied: 1, bad: 31, muted: 2 };
const GAP = "  ";
const PROSE_WIDTH = 110;

export function sectionText({ title, text = [], tables = [] }: Section, terminal: Terminal = PLAIN): string {
  const head = [paint(printable(title), "best", terminal), ...text.map((paragraph) => wrap(paragraph, terminal))];
  return [head.join("\n"), ...tables.map((table) => tableText(table, terminal))].join("\n\n");
}

export function tableText(table: Table, terminal: Terminal = PLAIN): string {
  const [first, ...rest] = table.columns.map((_, j) => layOutColumn(table, j, terminal));
  const blocks = [[first]];
  let used = first.width;
  for (const column of rest) {
    if (used + GAP.length + column.width > terminal.width && used > first.width) {
      blocks.push([first]);
      used = first.width;
    }
    blocks[blocks.length - 1].push(column);
    used += GAP.length + column.width;
  }
  const lineOf = (block: Column[], i: number): string => block.map(({ lines }) => lines[i]).join(GAP);
  const body = blocks.map((block) => first.lines.map((_, i) => lineOf(block, i).trimEnd()).join("\n")).join("\n\n");
  const title = table.title ? [paint(printable(table.title), "best", terminal)] : [];
  const notes = (table.notes ?? []).map((note) => paint(wrap(note, terminal), "muted", terminal));
  return [...title, body, ...notes].join("\n");
}

interface Column {
  width: number;
  lines: string[];
}

/** Figures line up on their ±. */
function layOutColumn({ columns, rows }: Table, j: number, terminal: Terminal): Column {
  const { label, words } = columns[j];
  const cells = rows.map((row) => asCell(row[j] ?? ""));
  const halves = cells.map((cell) => {
    const text = printable(cellText(cell));
    const sign = cell.mark && SIGNS[cell.mark];
    const after = (sign ? ` ${sign}` : "") + (cell.note ? ` (${printable(cell.note)})` : "");
    const split = cell.estimate && text.includes(" ±") ? text.indexOf(" ±") : text.length;
    return { left: text.slice(0, split), right: text.slice(split) + after, figure: cell.estimate !== undefined };
  });
  const leftWidth = widest(halves.filter(({ figure }) => figure).map(({ left }) => left));
  const texts = halves.map(({ left, right, figure }) => (figure ? padding(left, leftWidth) : "") + left + right);
  const heading = printable(label);
  const width = widest([heading, ...texts]);
  const fromLeft = words || leftWidth > 0;
  const align = (text: string, painted = text): string =>
    fromLeft ? painted + padding(text, width) : padding(text, width) + painted;
  const body = texts.map((text, i) => align(text, paint(text, cells[i].mark, terminal)));
  return { width, lines: [align(heading), "─".repeat(width), ...body] };
}

/** Accents take no column of their own, and East Asian scripts and emoji take two. */
function displayWidth(text: string): number {
  const wide = text.match(/[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}]/gu);
  return [...text.replace(/\p{M}/gu, "")].length + (wide?.length ?? 0);
}

function widest(texts: string[]): number {
  return texts.reduce((most, text) => Math.max(most, displayWidth(text)), 0);
}

function padding(text: string, width: number): string {
  return " ".repeat(width - displayWidth(text));
}

function paint(text: string, mark: TableCell["mark"], { colour }: Terminal): string {
  return colour && mark ? `\u001b[${ANSI[mark]}m${text}\u001b[0m` : text;
}

export function wrap(paragraph: string, terminal: Terminal): string {
  const width = Math.min(terminal.width, PROSE_WIDTH);
  const lines: string[] = [];
  for (const word of printable(paragraph).split(" ")) {
    const last = lines.length - 1;
    if (last >= 0 && lines[last].length + word.length < width) lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines.join("\n");
}

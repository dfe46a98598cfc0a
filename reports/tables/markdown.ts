import { asCell, type Section, type Table, type TableCell } from "../sections/section.ts";
import { printable } from "../text/labels.ts";
import { cellText } from "./numbers.ts";

/** Text that GitHub's Markdown shows as it is: no emphasis, link, HTML, mathematics, mention or end of a cell. */
export function escapeMarkdown(text: string): string {
  return printable(text)
    .replace(/[\\`*[\]<>|~&$#@]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|:(?=\S)|(?<=www)\./giu, "\\$&")
    .trim()
    .replace(/^[-+=](?![\d∞])|(?<=^\d+)[.)](?= )/, "\\$&");
}

export function tableMarkdown({ title, columns, rows, notes = [] }: Table): string {
  const line = (cells: string[]): string => `| ${cells.join(" | ")} |`;
  const body = [
    line(columns.map(({ label }) => escapeMarkdown(label))),
    line(columns.map(({ words }) => (words ? ":--" : "--:"))),
    ...rows.map((row) => line(row.map((cell) => cellMarkdown(asCell(cell))))),
  ];
  const parts = [title ? `**${escapeMarkdown(title)}**` : "", body.join("\n"), notes.map(escapeMarkdown).join("\n")];
  return parts.filter((part) => part !== "").join("\n\n");
}

function cellMarkdown(cell: TableCell): string {
  const text = escapeMarkdown(cellText(cell));
  const figure = cell.mark === "best" || cell.mark === "tied" ? `**${text}**` : text;
  return cell.note ? `${figure} (${escapeMarkdown(cell.note)})` : figure;
}

export function sectionMarkdown({ title, text = [], tables = [] }: Section): string {
  return [`## ${escapeMarkdown(title)}`, ...text.map(escapeMarkdown), ...tables.map(tableMarkdown)].join("\n\n");
}

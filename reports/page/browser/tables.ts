import { naturalOrder } from "../../text/labels.ts";

/** Sorts up, then down. A cell with no figure comes last either way, so a failure never tops a table. */
export function sortBy(heading: HTMLTableCellElement): void {
  const table = heading.closest("table");
  if (!table) return;
  const sign = heading.ariaSort === "ascending" ? -1 : 1;
  for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
  heading.ariaSort = sign === 1 ? "ascending" : "descending";
  const byWords = heading.classList.contains("words");
  const keyed = [...table.tBodies[0].rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    const text = cell.textContent ?? "";
    const printed = cell.classList.contains("bad") ? Number.NaN : Number.parseFloat(text.replaceAll(",", ""));
    return { row, text, figure: cell.dataset.order === undefined ? printed : Number(cell.dataset.order) };
  });
  keyed.sort((a, b) => {
    if (byWords) return sign * naturalOrder(a.text, b.text);
    return Number(Number.isNaN(a.figure)) - Number(Number.isNaN(b.figure)) || sign * (a.figure - b.figure) || 0;
  });
  for (const { row } of keyed) table.tBodies[0].append(row);
}

/** What is typed in the filter, as words. A target is shown when its name holds any of them. */
export function filterWords(): string[] {
  return document.querySelector<HTMLInputElement>("#filter")?.value.toLowerCase().match(/\S+/g) ?? [];
}

export function isWanted(target: string, words: string[]): boolean {
  return words.length === 0 || words.some((word) => target.toLowerCase().includes(word));
}

export function filterTargets(): void {
  const words = filterWords();
  for (const element of document.querySelectorAll<HTMLElement>("[data-target]")) {
    element.hidden = !isWanted(element.dataset.target ?? "", words);
  }
}

/** From `start` up to `end`, which is left out. */
export interface TextRange {
  start: number;
  end: number;
}

export interface Replacement extends TextRange {
  text: string;
}

/** The text with its ranges replaced. A range that lies inside another is ignored. */
export function replaceRanges(text: string, replacements: readonly Replacement[]): string {
  let result = "";
  let from = 0;
  for (const { start, end, text: piece } of replacements.toSorted((a, b) => a.start - b.start || b.end - a.end)) {
    if (start < from) continue;
    result += text.slice(from, start) + piece;
    from = end;
  }
  return result + text.slice(from);
}

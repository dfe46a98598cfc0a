import { InputError } from "../../platform/messages/input-error.ts";

/** A space stands for any run of spaces, as R's `write.table` and aligned text have them. */
export const DELIMITERS = [",", ";", "\t", "|", " "];

/** The fields of one line, unquoted and trimmed. In a header, a comma inside `a[1,2]` divides nothing. */
export function splitFields(line: string, delimiter: string): string[] {
  const text = delimiter === " " ? line.trim() : line;
  if (!/["[]/.test(text)) return text.split(delimiter === " " ? /\s+/ : delimiter).map((field) => field.trim());
  const fields: string[] = [];
  let [field, quoted, inBrackets] = ["", false, false];
  for (let i = 0; i < text.length; i++) {
    const letter = text[i];
    if (letter === '"' && quoted && text[i + 1] === '"') field += text[i++];
    else if (letter === '"' && (quoted || field.trim() === "")) quoted = !quoted;
    else if (letter === delimiter && !quoted && !inBrackets) {
      if (delimiter !== " " || text[i - 1] !== " ") fields.push(field.trim());
      field = "";
    } else {
      if (letter === "[") inBrackets = /^\[[\d, ]+\]/.test(text.slice(i, i + 80));
      else if (letter === "]") inBrackets = false;
      field += letter;
    }
  }
  return [...fields, field.trim()];
}

const PLAIN = /^[+-]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:e[+-]?\d+)?$/i;
const NOT_FINITE = /^[+-]?(?:nan|inf|infinity)$|^NA$/i;

/** Takes out thousands separators that can be nothing else: spaces, apostrophes, or one mark before the other. */
function withoutGrouping(text: string): string {
  const [, separator, mark] = /^[+-]?\d{1,3}([.,'\s])\d{3}(?:\1\d{3})*([.,]\d*)?$/.exec(text) ?? [];
  const certain = separator && (/['\s]/.test(separator) || (mark && mark[0] !== separator));
  return certain ? text.replaceAll(separator, "") : text;
}

/** Reads the numbers of one file, whose decimal mark is a point or a comma but never both. */
export class NumberReader {
  private first?: { mark: string; field: string; place: string };

  /** NaN stands for every value that is not finite. `place` is called only to word a message. */
  read(field: string, place: () => string): number {
    let text = field;
    let match = PLAIN.exec(text);
    if (!match) {
      text = withoutGrouping(field.replaceAll("\u2212", "-"));
      match = PLAIN.exec(text);
    }
    if (!match) {
      if (NOT_FINITE.test(text)) return Number.NaN;
      if (text === "") throw new InputError(`${place()}: the value is missing`);
      const hint = /^[+-]?\d+([.,'\s]\d+){2,}$|\d\s\d/.test(text) ? "; save it without thousands separators" : "";
      throw new InputError(`${place()}: "${field.slice(0, 40)}" is not a number${hint}`);
    }
    const mark = match[1] ?? match[2];
    if (mark === undefined) return Number(text);
    this.first ??= { mark, field, place: place() };
    if (mark !== this.first.mark) {
      throw new InputError(
        `${place()}: "${field}" has another decimal mark than "${this.first.field}" (${this.first.place}), so one ` +
          "may be a thousands separator; save the file with one decimal mark and no separators",
      );
    }
    return Number(mark === "," ? text.replace(",", ".") : text);
  }
}

import { InputError } from "../platform/messages/input-error.ts";

export type OptionValue = number | string | boolean | OptionValue[];

/** The deepest that lists may nest in an option's value. */
export const DEEPEST_NESTING = 8;
/** The longest that a spec may be, in characters. */
export const LONGEST_SPEC = 100_000;

const KEY = /\s*([A-Za-z][\w-]*)\s*=\s*/y;
const NUMBER = /^[+-]?(\d+(_\d+)*(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const QUOTED = /"((?:[^"]|"")*)"|'((?:[^']|'')*)'/y;

function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}

function typed(word: string): OptionValue {
  if (/^(true|false)$/i.test(word)) return word.toLowerCase() === "true";
  const number = NUMBER.test(word) ? Number(word.replaceAll("_", "")) : Number.NaN;
  // Adding zero turns −0, which prints as 0, into 0.
  return Number.isFinite(number) ? number + 0 : word;
}

/** A cursor over one spec. Paths hold commas and brackets, so these end a value only where nothing else could follow. */
class Reader {
  private readonly text: string;
  private position = 0;

  constructor(text: string) {
    this.text = text;
  }

  spec(): { name: string; options: Map<string, OptionValue> } {
    const name = this.quoted() ?? this.bareName();
    if (name === "") this.fail("the name is missing");
    const options = this.take("[") ? this.options() : new Map<string, OptionValue>();
    if (this.position < this.text.length)
      this.fail(`"${this.text.slice(this.position, this.position + 20)}" is left over`);
    return { name, options };
  }

  /** Up to the bracket that opens the options. Brackets that close before the end are part of a path. */
  private bareName(): string {
    const { text } = this;
    while (this.position < text.length) {
      if (text[this.position] === "[") {
        const close = this.closing(this.position);
        const keyed = matchAt(KEY, text, this.position + 1) !== null;
        const inPath = close < 0 ? !keyed : !keyed || /^[^\]]*[\\/]|^[^[\]]*\.\w+(\[|$)/.test(text.slice(close + 1));
        if (close === text.length - 1 || !inPath) break;
        if (close < 0 && !/[\\/]|\.[a-z]/i.test(text.slice(this.position))) break;
        this.position = Math.max(this.position, close);
      }
      this.position++;
    }
    return text.slice(0, this.position).trim();
  }

  /** Where the bracket at `open` closes, or −1. */
  private closing(open: number): number {
    const { text } = this;
    let depth = 0;
    let previous = "";
    for (let i = open; i < text.length; i++) {
      const quoted = "=,[".includes(previous) ? matchAt(QUOTED, text, i) : null;
      if (quoted) i += quoted[0].length - 1;
      else if (text[i] === "[" && ++depth > DEEPEST_NESTING + 1) this.fail(`it nests deeper than ${DEEPEST_NESTING}`);
      else if (text[i] === "]" && --depth === 0) return i;
      if (text[i].trim()) previous = text[i];
    }
    return -1;
  }

  private options(): Map<string, OptionValue> {
    const options = new Map<string, OptionValue>();
    while (!this.take("]")) {
      const match = matchAt(KEY, this.text, this.position);
      if (!match) this.fail(this.position < this.text.length ? "options are written name=value" : 'a "]" is missing');
      const key = match[1];
      if (options.has(key)) this.fail(`option "${key}" is given twice`);
      this.position += match[0].length;
      const value = this.value(key, 0);
      if (Array.isArray(value) && value.length === 0) this.fail(`the list for "${key}" is empty`);
      options.set(key, value);
      this.separator();
    }
    return options;
  }

  private value(key: string, depth: number): OptionValue {
    this.skipSpace();
    if (this.opensList()) return this.list(key, depth + 1);
    const quoted = this.quoted();
    if (quoted !== undefined) return quoted;
    const word = this.word(depth > 0);
    if (word === "") this.fail(`"${key}" has no value`);
    return typed(word);
  }

  private opensList(): boolean {
    if (this.text[this.position] !== "[") return false;
    const close = this.closing(this.position);
    return close < 0 || matchAt(/\s*([,\]]|$)/y, this.text, close + 1) !== null;
  }

  private list(key: string, depth: number): OptionValue[] {
    if (depth > DEEPEST_NESTING) this.fail(`it nests deeper than ${DEEPEST_NESTING}`);
    const items: OptionValue[] = [];
    this.position++;
    while (!this.take("]")) {
      items.push(this.value(key, depth));
      this.separator();
    }
    return items;
  }

  /** An unquoted value. Outside a list, a comma ends it only when another option or the last bracket follows. */
  private word(inList: boolean): string {
    const { text, position: start } = this;
    for (let depth = 0; this.position < text.length; this.position++) {
      const letter = text[this.position];
      if (letter === "[") depth++;
      else if (letter === "]" && depth-- === 0) break;
      else if (letter === "," && depth === 0) {
        if (inList || matchAt(KEY, text, this.position + 1) || matchAt(/\s*]/y, text, this.position + 1)) break;
      }
    }
    return text.slice(start, this.position).trim();
  }

  /** Text in either kind of quote. A doubled quote stands for one; a backslash is itself, as in a Windows path. */
  private quoted(): string | undefined {
    const quote = this.text[this.position];
    if (quote !== '"' && quote !== "'") return undefined;
    const match = matchAt(QUOTED, this.text, this.position);
    if (!match) this.fail(`a closing ${quote} is missing`);
    this.position += match[0].length;
    return (match[1] ?? match[2]).replaceAll(quote + quote, quote);
  }

  private separator(): void {
    if (this.take(",") || this.text[this.position] === "]") return;
    this.fail(this.position < this.text.length ? 'a "," is missing' : 'a "]" is missing');
  }

  private skipSpace(): void {
    while (/\s/.test(this.text[this.position] ?? "")) this.position++;
  }

  private take(letter: string): boolean {
    this.skipSpace();
    if (this.text[this.position] !== letter) return false;
    this.position++;
    return true;
  }

  private fail(why: string): never {
    throw new InputError(`cannot read "${this.text.length > 200 ? `${this.text.slice(0, 200)}…` : this.text}": ${why}`);
  }
}

/** The name and options as written, lists not yet expanded. */
export function readSpec(text: string): { name: string; options: Map<string, OptionValue> } {
  if (text.length > LONGEST_SPEC) {
    throw new InputError(`"${text.slice(0, 40)}…" has ${text.length} characters, and the limit is ${LONGEST_SPEC}`);
  }
  return new Reader(text.trim()).spec();
}

const quote = (text: string): string => `"${text.replaceAll('"', '""')}"`;

function formatValue(value: OptionValue): string {
  if (Array.isArray(value)) return `[${value.map(formatValue).join(",")}]`;
  if (typeof value !== "string") return String(value);
  return /^$|^\s|\s$|[[\],="']/.test(value) || typed(value) !== value ? quote(value) : value;
}

/** The text that reads back as exactly this spec. A list is wrapped in another, so as not to be taken for a grid. */
export function formatSpec({ name, options }: { name: string; options: Record<string, OptionValue> }): string {
  const pairs = Object.entries(options).map(
    ([key, value]) => `${key}=${formatValue(Array.isArray(value) ? [value] : value)}`,
  );
  return (/^[\s"']|\s$|[[\]]/.test(name) ? quote(name) : name) + (pairs.length > 0 ? `[${pairs.join(",")}]` : "");
}

import { DEEPEST_JSON } from "../limits.ts";
import { InputError } from "../messages/input-error.ts";
import { replaceRanges, type TextRange } from "./ranges.ts";
import { lineAt } from "./text.ts";

/** A key of the outermost object. */
export interface OutlineEntry {
  /** Of the key. */
  position: number;
  value: TextRange;
  /** Its sizes, if it is a scalar or a rectangular array of them. */
  shape?: number[];
  /** Its first null, string that spells no number, or key that is no index. */
  notNumeric?: TextRange;
}

/** What a JSON text holds, found without reading any number. */
export interface Outline {
  entries: Map<string, OutlineEntry>;
  /** Where NaN, Inf and Infinity stand without quotes, as Python and CmdStan allow. */
  bareWords: TextRange[];
  /** Where true, false and numbers such as 1e+05 stand: what R writes for integers. */
  possibleIntegers: TextRange[];
}

const MANTISSA = /-?(?:0|[1-9]\d*)(?:\.\d+)?/y;
const EXPONENT = /[eE][+-]?\d+/y;
const LOGICAL = /true|false/y;
const NULL = /null/y;
const BARE_WORD = /NaN|-?Inf(?:inity)?/y;
const NOT_FINITE = /^(nan|[+-]?inf(inity)?)$/i;

class Scanner {
  readonly outline: Outline = { entries: new Map(), bareWords: [], possibleIntegers: [] };
  private readonly text: string;
  private readonly name: string;
  private readonly repeatedKeys: boolean;
  private at = 0;
  private notNumeric: TextRange | undefined;

  constructor(text: string, name: string, repeatedKeys: boolean) {
    this.repeatedKeys = repeatedKeys;
    this.text = text;
    this.name = name;
  }

  document(): Outline {
    this.value(0);
    if (this.peek() !== undefined) this.expected("the end of the file");
    return this.outline;
  }

  /** Passes over one value and gives its shape: none for an object or a ragged array. */
  private value(depth: number): number[] | undefined {
    const first = this.peek();
    if (first === "[" || first === "{") {
      if (depth >= DEEPEST_JSON) this.fail(`it nests deeper than the limit of ${DEEPEST_JSON}`);
      this.at++;
      return first === "[" ? this.array(depth + 1) : this.object(depth + 1);
    }
    const start = this.at;
    if (first === '"') {
      if (!NOT_FINITE.test(this.string())) this.notNumeric ??= { start, end: this.at };
    } else if (this.match(MANTISSA)) {
      const next = this.text[this.at];
      if ((next === "e" || next === "E") && this.match(EXPONENT)) {
        this.outline.possibleIntegers.push({ start, end: this.at });
      }
    } else if (this.match(LOGICAL)) this.outline.possibleIntegers.push({ start, end: this.at });
    else if (this.match(NULL)) this.notNumeric ??= { start, end: this.at };
    else if (this.match(BARE_WORD)) this.outline.bareWords.push({ start, end: this.at });
    else this.expected("a value");
    return SCALAR;
  }

  private array(depth: number): number[] | undefined {
    if (this.take("]")) return [0];
    let inner = this.value(depth);
    let length = 1;
    for (; this.take(","); length++) {
      const next = this.value(depth);
      if (next !== inner && next?.join() !== inner?.join()) inner = undefined;
    }
    if (!this.take("]")) this.expected('"," or "]"');
    return inner && [length, ...inner];
  }

  private object(depth: number): undefined {
    if (this.take("}")) return;
    const entries: Outline["entries"] = depth === 1 ? this.outline.entries : new Map();
    do {
      if (this.peek() !== '"') this.expected("a name in double quotes");
      const position = this.at;
      const key = this.string();
      if (entries.has(key) && !this.repeatedKeys) this.fail(`"${key}" is given twice`);
      if (depth === 1) this.notNumeric = undefined;
      else if (!/^\d+$/.test(key)) this.notNumeric ??= { start: position, end: this.at };
      if (!this.take(":")) this.expected('":"');
      const start = this.at;
      const shape = this.value(depth);
      entries.set(key, { position, value: { start, end: this.at }, shape, notNumeric: this.notNumeric });
    } while (this.take(","));
    if (!this.take("}")) this.expected('"," or "}"');
  }

  private string(): string {
    const { text } = this;
    let end = this.at + 1;
    while (end < text.length && text[end] !== '"') end += text[end] === "\\" ? 2 : 1;
    try {
      const value: string = JSON.parse(text.slice(this.at, end + 1));
      this.at = end + 1;
      return value;
    } catch {
      return this.fail("a string is not closed, or has a bad escape");
    }
  }

  private match(pattern: RegExp): boolean {
    pattern.lastIndex = this.at;
    const found = pattern.test(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private peek(): string | undefined {
    const { text } = this;
    while (text[this.at] === " " || text[this.at] === "\n" || text[this.at] === "\t" || text[this.at] === "\r")
      this.at++;
    return text[this.at];
  }

  private take(letter: string): boolean {
    const found = this.peek() === letter;
    if (found) this.at++;
    return found;
  }

  private expected(what: string): never {
    const [rest] = this.text.slice(this.at, this.at + 20).split("\n");
    const found = this.at < this.text.length ? JSON.stringify(rest) : "the end of the file";
    const hint = /^[\u00a0\u2000-\u200b\u202f]/.test(rest) ? ", which starts with a no-break or invisible space" : "";
    this.fail(`this is not JSON: expected ${what} but found ${found}${hint}`);
  }

  private fail(why: string): never {
    throw new InputError(`${this.name}, line ${lineAt(this.text, this.at)}: ${why}`);
  }
}

const SCALAR: number[] = [];

/** Checks that `text` is JSON, within the limit on nesting and with no key twice. A fault is named by its line. */
export function outlineJson(text: string, name: string, { repeatedKeys = false } = {}): Outline {
  return new Scanner(text, name, repeatedKeys).document();
}

/** The same text with each bare NaN and Infinity in quotes. Every other character stays as it was. */
export function quoteBareWords(text: string, { bareWords }: Outline): string {
  return replaceRanges(
    text,
    bareWords.map((range) => ({ ...range, text: `"${text.slice(range.start, range.end)}"` })),
  );
}

/** `JSON.parse`, after the checks of `outlineJson`. A bare NaN or Infinity comes back as a string. */
export function parseJson(text: string, name: string, { repeatedKeys = false } = {}): unknown {
  return JSON.parse(quoteBareWords(text, outlineJson(text, name, { repeatedKeys })));
}

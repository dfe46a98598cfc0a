import type { TextRange } from "../../../platform/files/ranges.ts";

interface Token extends TextRange {
  word: string;
}

/** One name of a declaration, with its initial value. `words` are the identifiers in that value and in the type. */
export interface Declarator extends TextRange {
  name: string;
  words: string[];
}

/** A statement of Stan, read only as deeply as is needed to tell which variables it reads and writes. */
export type Statement = TextRange &
  (
    | { kind: "declaration"; type: TextRange; declarators: Declarator[] }
    | { kind: "assignment"; targets: string[]; words: string[] }
    | { kind: "jump" | "rejection" | "call"; words: string[] }
    | { kind: "loop" | "compound"; words: string[]; children: Statement[] }
  );

const TOKEN = /[a-z]\w*|\d[\w.]*|[<>=!]=|\S/gi;
const TYPE =
  /^(array|tuple|int|real|complex|(complex_)?((row_)?vector|matrix)|simplex|unit_vector|(positive_)?ordered|sum_to_zero_(vector|matrix)|cholesky_factor_co(v|rr)|co(v|rr)_matrix|(row|column)_stochastic_matrix)$/;
const EFFECTS: Record<string, "jump" | "rejection"> = {
  break: "jump",
  continue: "jump",
  reject: "rejection",
  fatal_error: "rejection",
};

const identifiers = (tokens: Token[]): string[] =>
  tokens.map(({ word }) => word).filter((word) => /^[a-z]/i.test(word));

class StatementReader {
  private readonly tokens: Token[];
  private at = 0;

  constructor(code: string, { start, end }: TextRange) {
    this.tokens = Array.from(code.slice(start, end).matchAll(TOKEN), ({ 0: word, index }) => ({
      word,
      start: start + index,
      end: start + index + word.length,
    }));
  }

  /** Up to a closing brace or the end. */
  statements(): Statement[] {
    const list: Statement[] = [];
    while (this.word !== undefined && this.word !== "}") list.push(this.statement());
    return list;
  }

  private get word(): string | undefined {
    return this.tokens[this.at]?.word;
  }

  private take(word: string): boolean {
    const found = this.word === word;
    if (found) this.at++;
    return found;
  }

  private rangeFrom(first: number): TextRange {
    return { start: this.tokens[first].start, end: this.tokens[this.at - 1].end };
  }

  /** The tokens before the next of `stops` that stands outside all brackets. */
  private until(...stops: string[]): Token[] {
    const first = this.at;
    for (let depth = 0; this.word !== undefined && (depth > 0 || !stops.includes(this.word)); this.at++) {
      if ("([{".includes(this.word)) depth++;
      if (")]}".includes(this.word)) depth--;
    }
    return this.tokens.slice(first, this.at);
  }

  /** The tokens between two brackets, if the next token is the opening one. */
  private enclosed(open: string, close: string): Token[] {
    if (!this.take(open)) return [];
    const inside = this.until(close);
    this.take(close);
    return inside;
  }

  private statement(): Statement {
    const { at: first, word = "" } = this;
    if (this.take("{")) {
      const children = this.statements();
      this.take("}");
      return { kind: "compound", words: [], children, ...this.rangeFrom(first) };
    }
    if (["for", "while", "if", "profile"].includes(word)) {
      this.at++;
      const words = identifiers(this.enclosed("(", ")"));
      const children = [this.statement()];
      if (word === "if" && this.take("else")) children.push(this.statement());
      return {
        kind: word === "for" || word === "while" ? "loop" : "compound",
        words,
        children,
        ...this.rangeFrom(first),
      };
    }
    if (TYPE.test(word)) return this.declaration();
    const left = identifiers(this.until("=", ";"));
    const assigns = this.take("=");
    const words = [...left, ...identifiers(this.until(";"))];
    this.take(";");
    if (!assigns)
      return { kind: Object.hasOwn(EFFECTS, word) ? EFFECTS[word] : "call", words, ...this.rangeFrom(first) };
    // A tuple is unpacked into several.
    return { kind: "assignment", targets: word === "(" ? left : [word], words, ...this.rangeFrom(first) };
  }

  private declaration(): Statement {
    const first = this.at;
    for (let more = true; more; ) {
      more = this.word === "array";
      this.at++;
      for (const [open, close] of ["<>", "[]", "()"]) this.enclosed(open, close);
    }
    const type = this.rangeFrom(first);
    const inType = identifiers(this.tokens.slice(first, this.at));
    const declarators: Declarator[] = [];
    do {
      const own = this.at;
      const [name, ...words] = identifiers(this.until(",", ";"));
      declarators.push({ name, words: [...inType, ...words], ...this.rangeFrom(own) });
    } while (this.take(","));
    this.take(";");
    return { kind: "declaration", type, declarators, ...this.rangeFrom(first) };
  }
}

/** The statements in a range of a valid program, whose comments and strings have been blanked. */
export const readStatements = (code: string, range: TextRange): Statement[] =>
  new StatementReader(code, range).statements();

import { type Replacement, replaceRanges, type TextRange } from "../../../platform/files/ranges.ts";
import { blocksOf, lineBreaksIn } from "../blocks.ts";
import { codeOnly, type Program } from "../program.ts";
import { readStatements, type Statement } from "./statements.ts";

/** A variable, or a statement that changes none, with all that it cannot be computed without. */
interface Dependent {
  needs: Set<Dependent>;
  kind: "variable" | "jump" | "rejection" | "call";
}

type Scope = Map<string, Dependent>;

function closureOf(roots: Iterable<Dependent>): Set<Dependent> {
  const found = new Set(roots);
  for (const { needs } of found) for (const needed of needs) found.add(needed);
  return found;
}

/** A program's generated quantities, which can be cut down to the statements that some of them need. */
export class GeneratedBlock {
  /** The variables that are written with each draw, in order. */
  readonly variables: readonly string[];
  private readonly program: Program;
  private readonly code: string;
  private readonly statements: Statement[];
  private readonly outermost: Scope = new Map();
  /** For a declaration, in the order of its names. */
  private readonly written = new Map<Statement, Dependent[]>();
  /** Jumps and rejections that are needed by some variable already. */
  private readonly placed = new Set<Dependent>();

  constructor(program: Program) {
    const block = blocksOf(program).get("generated quantities");
    this.program = program;
    this.code = codeOnly(program.text);
    this.statements = block ? readStatements(this.code, block.body) : [];
    for (const statement of this.statements) this.trace(statement, this.outermost, []);
    this.variables = [...this.outermost.keys()];
  }

  /** The variables that `variable` is computed from, itself among them. */
  inputsOf(variable: string): string[] {
    const needed = this.neededBy([variable]);
    return [...this.outermost].filter(([, dependent]) => needed.has(dependent)).map(([name]) => name);
  }

  /**
   * The program with only the statements that `variables` need. Its lines keep their numbers. Asked for `this.variables`
   * itself, it cuts nothing, not even a `print` or a `reject` that none of them needs.
   */
  slice(variables: readonly string[]): Program {
    if (variables === this.variables) return this.program;
    const needed = this.neededBy(variables);
    const cuts = this.statements.flatMap((statement) => this.cuts(statement, needed));
    return { ...this.program, text: replaceRanges(this.program.text, cuts) };
  }

  private neededBy(variables: readonly string[]): Set<Dependent> {
    return closureOf(variables.flatMap((name) => this.outermost.get(name) ?? []));
  }

  /** Notes what a statement's results depend on. `conditions` are read by the loops and branches around it. */
  private trace(statement: Statement, scope: Scope, conditions: Dependent[]): Dependent[] {
    const read = (words: string[]): Dependent[] => words.flatMap((word) => scope.get(word) ?? []);
    let written: Dependent[];
    if (statement.kind === "declaration") {
      written = statement.declarators.map(({ name, words }) => {
        const variable: Dependent = { kind: "variable", needs: new Set([...conditions, ...read(words)]) };
        scope.set(name, variable);
        return variable;
      });
    } else if ("children" in statement) {
      const [inner, within] = [new Map(scope), [...conditions, ...read(statement.words)]];
      written = statement.children.flatMap((child) => this.trace(child, inner, within));
      this.placeGuards(written, statement.kind === "loop");
    } else {
      const inputs = [...conditions, ...read(statement.words)];
      written =
        statement.kind === "assignment" ? read(statement.targets) : [{ kind: statement.kind, needs: new Set() }];
      for (const { needs } of written) for (const input of inputs) needs.add(input);
    }
    this.written.set(statement, written);
    return written;
  }

  /** A jump bears on all that its loop writes; a rejection, on the nearest variables that are written around it. */
  private placeGuards(written: Dependent[], isLoop: boolean): void {
    const variables = written.filter(({ kind }) => kind === "variable");
    for (const guard of written) {
      const belongs = guard.kind === "jump" ? isLoop : guard.kind === "rejection" && variables.length > 0;
      if (!belongs || this.placed.has(guard)) continue;
      this.placed.add(guard);
      for (const { needs } of variables) needs.add(guard);
    }
  }

  private cuts(statement: Statement, needed: ReadonlySet<Dependent>): Replacement[] {
    const { start, end } = statement;
    const { text } = this.program;
    const stays = (this.written.get(statement) ?? []).map((dependent) => needed.has(dependent));
    if (!stays.includes(true)) return [{ start, end, text: `{}${lineBreaksIn(text, statement)}` }];
    if ("children" in statement) return statement.children.flatMap((child) => this.cuts(child, needed));
    if (statement.kind !== "declaration" || !stays.includes(false)) return [];
    const inOneLine = (range: TextRange): string => this.code.slice(range.start, range.end).replaceAll("\n", " ");
    const names = statement.declarators.filter((_, i) => stays[i]).map(inOneLine);
    return [{ start, end, text: `${inOneLine(statement.type)} ${names.join(", ")};${lineBreaksIn(text, statement)}` }];
  }
}

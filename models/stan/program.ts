import { existsSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { lineAt, readText } from "../../platform/files/text.ts";
import { checkLimit, DEEPEST_INCLUDE, LARGEST_PROGRAM } from "../../platform/limits.ts";
import { InputError } from "../../platform/messages/input-error.ts";

/** A Stan program with its includes written out, so that they are decoded like it and hashed with it. */
export interface Program {
  name: string;
  text: string;
  /** The file and line that each line of `text` came from. */
  origins: { file: string; line: number }[];
  /** The folders in which its includes were found. Undefined for a program that lies in no file. */
  includeFolders?: string[];
}

const COMMENT_OR_STRING = /\/\/[^\n]*|\/\*[\s\S]*?(?:\*\/|$)|"[^"\n]*"/g;
const INCLUDE = /#include[ \t\n]+(?:"([^"\n]*)"|<([^>\n]*)>|(\S+))/g;
const MOST_INCLUDES = 10_000;

/** The text with each comment blanked out, and each string too unless `keepStrings`. Positions do not move. */
export function codeOnly(text: string, { keepStrings = false } = {}): string {
  return text.replace(COMMENT_OR_STRING, (found) =>
    keepStrings && found.startsWith('"') ? found : found.replace(/[^\n]/g, " "),
  );
}

/** A program that lies in no file. */
export function programOf(name: string, text: string): Program {
  return { name, text, origins: text.split("\n").map((_, i) => ({ file: name, line: i + 1 })) };
}

/**
 * Reads a program. An include is looked for in `includePaths`, then beside the program, then beside the file that asks
 * for it. R packages start such a path with a slash, so one that does is taken as absolute only after that.
 */
export function readProgram(
  path: string,
  { within, includePaths = [] }: { within?: string; includePaths?: readonly string[] } = {},
): Program {
  const absent = includePaths.find((folder) => !statSync(folder, { throwIfNoEntry: false })?.isDirectory());
  if (absent !== undefined) throw new InputError(`the include path ${absent} is not a folder`);
  const includeFolders = new Set<string>();
  const pieces: string[] = [];
  const origins: Program["origins"] = [];
  let [size, files] = [0, 0];

  function append(text: string, file: string, firstLine: number): void {
    pieces.push(text);
    const lines = lineAt(text, text.length);
    for (let i = 0; i < lines; i++) origins.push({ file, line: firstLine + i });
  }

  function locate(wanted: string, from: string, where: string): string {
    const folders = [...new Set([...includePaths, dirname(path), dirname(from)])];
    const folder = folders.find((each) => existsSync(join(each, wanted)));
    if (folder !== undefined) includeFolders.add(resolve(folder));
    const found = folder === undefined && isAbsolute(wanted) ? wanted : join(folder ?? folders[0], wanted);
    const route = within === undefined ? "" : relative(within, found);
    if (/^\.\.([\\/]|$)/.test(route) || isAbsolute(route)) {
      throw new InputError(`${where}: the include "${wanted}" lies outside ${within}`);
    }
    if (existsSync(found)) return found;
    const places = folders.map((each) => join(each, wanted)).join(" or ");
    throw new InputError(`${where}: the include "${wanted}" is not at ${places}; name its folder with --include-path`);
  }

  function expand(file: string, open: string[]): void {
    // Word processors and web pages put no-break spaces into code, and stanc refuses them.
    const text = readText(file, LARGEST_PROGRAM).replaceAll("\u00a0", " ");
    size += text.length;
    checkLimit(`${path} with its includes`, size, LARGEST_PROGRAM, "bytes or more");
    checkLimit(path, files++, MOST_INCLUDES, "includes or more");
    const code = codeOnly(text);
    let [from, line] = [0, 1];
    for (const match of codeOnly(text, { keepStrings: true }).matchAll(INCLUDE)) {
      if (code[match.index] !== "#") continue;
      append(text.slice(from, match.index), file, line);
      const where = `${file}, line ${origins[origins.length - 1].line}`;
      const included = locate(match[1] ?? match[2] ?? match[3], file, where);
      if (open.includes(resolve(included))) throw new InputError(`${where}: ${included} includes itself`);
      checkLimit(`${where}: the program`, open.length, DEEPEST_INCLUDE, "levels of includes");
      line = origins[origins.length - 1].line + lineAt(match[0], match[0].length) - 1;
      from = match.index + match[0].length;
      expand(included, [...open, resolve(included)]);
    }
    append(text.slice(from), file, line);
  }

  expand(path, [resolve(path)]);
  if (pieces.every((piece) => piece.trim() === "")) throw new InputError(`${path} is empty`);
  return { name: path, text: pieces.join("\n"), origins, includeFolders: [...includeFolders] };
}

/** A message of stanc's, with its places in the written-out text turned back into the user's files and lines. */
export function locateMessage(message: string, { name, origins }: Program): string {
  const origin = (line: string): Program["origins"][number] => origins[Number(line) - 1] ?? { file: name, line: 1 };
  return message
    .replace(/'[^'\n]*', line (\d+)/g, (_, line) => `'${origin(line).file}', line ${origin(line).line}`)
    .replace(/ to line (\d+)/g, (_, line) => ` to line ${origin(line).line}`)
    .replace(/^ *(\d+):(?= {2})/gm, (found, line) => `${origin(line).line}:`.padStart(found.length))
    .trim();
}

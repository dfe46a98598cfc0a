import { readdirSync, readFileSync } from "node:fs";
import { basename, extname, join, resolve, sep } from "node:path";
import { builtFile } from "../../platform/installation.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { digest } from "../records/store.ts";
import { codeHash } from "../sweep/code-hash.ts";
import { KIND } from "./channel.ts";
import { PYTHON_FOLDER, PythonError, PythonProcess } from "./process.ts";

export interface PythonOption {
  name: string;
  default: unknown;
  isInteger: boolean;
}

/** All that is needed to list and run a Python method, whatever becomes of its files. It is plain JSON. */
export interface PythonDescription {
  name: string;
  file: string;
  interpreter: string;
  summary: string;
  options: PythonOption[];
  /** The method's file and the local modules that it imports, by the names of the modules. */
  sources: Record<string, { path: string; text: string }>;
  /** Of Python and of each package that those import; null for one that is missing. */
  versions: Record<string, string | null>;
}

/** Imports the file once, in a process of its own. `path` is the user's name for it. */
export function describePython(path: string, file: string): PythonDescription {
  const name = basename(path, extname(path));
  if (!/^[A-Za-z][\w-]*$/.test(name)) {
    throw new InputError(
      `the plug-in ${path} gives its name to its method; rename it to a letter, then letters, digits, - and _`,
    );
  }
  const given = process.env.POEBENCH_PYTHON || "python3";
  const command = given.includes(sep) ? resolve(given) : given;
  const python = new PythonProcess(command, { detached: false });
  try {
    const { executable, ...found } = JSON.parse(python.ask(KIND.describe, 0, JSON.stringify({ file })).text());
    // A cluster's nodes may have another PATH. A path that the user gave stands, since it may be a wrapper.
    return { ...found, name, file, interpreter: command.includes(sep) ? command : executable || command };
  } catch (error) {
    if (!(error instanceof PythonError)) throw error;
    throw new InputError(`cannot load the plug-in ${path}: ${error.message}`);
  } finally {
    python.close();
  }
}

/** Covers the method's text, the versions of what it imports and both ends of the bridge, but not where any lies. */
export function pythonHash({ sources, versions }: PythonDescription): string {
  const bridge = readdirSync(PYTHON_FOLDER, { recursive: true, encoding: "utf8" }).filter((name) => /\.py$/.test(name));
  return digest(
    Object.keys(sources)
      .sort()
      .map((module) => [module, sources[module].text]),
    Object.entries(versions).sort(),
    bridge.sort().map((name) => readFileSync(join(PYTHON_FOLDER, name), "utf8")),
    codeHash([builtFile("harness/python/method")]),
  );
}

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { LARGEST_FILE } from "../../platform/limits.ts";
import { errorMessage, InputError } from "../../platform/messages/input-error.ts";
import { ffi } from "../../platform/native/ffi.ts";
import { wheelLibrary } from "../../platform/native/wheels.ts";
import { withoutGenerated } from "./blocks.ts";
import { refusalOf, type StanData, wordsOfDataBlock } from "./data.ts";
import { missingFeature, StanliGap } from "./gaps.ts";
import { StanInstance } from "./instance.ts";
import { StanLibrary } from "./library.ts";
import { locateMessage, type Program } from "./program.ts";
import { checkShapes } from "./shapes.ts";

export const stanli = (): StanLibrary => StanLibrary.open(wheelLibrary("stanli"));

/** Room for the message of one of stanli's own functions, which write into the caller's buffer. */
export const messageBuffer = (): Buffer => Buffer.alloc(8192);
export const messageIn = (buffer: Buffer): string => buffer.toString("utf8").split("\0")[0].trim();

type Compiled = { mir: string } | { refusal: string };

function compileInProcess(library: StanLibrary, text: string): Compiled {
  const message = messageBuffer();
  const compile = library.bind("void *stanli_stan_to_mir_with_opts(const char *, void *, size_t, int, void *, size_t)");
  const pointer: bigint | null = compile(text, null, 0, 0, message, message.length);
  if (!pointer) return { refusal: messageIn(message) };
  const mir = ffi().decode.string(pointer);
  library.bind("void stanli_string_free(void *)")(pointer);
  return { mir };
}

/** On Windows, stanc is a program beside the library. */
function compileInChild(library: StanLibrary, text: string): Compiled {
  const compiler = join(dirname(library.path), `stanli-compile${process.platform === "win32" ? ".exe" : ""}`);
  const folder = mkdtempSync(join(tmpdir(), "poebench-stanc-"));
  try {
    writeFileSync(join(folder, "model.stan"), text);
    const run = spawnSync(compiler, [join(folder, "model.stan")], { encoding: "utf8", maxBuffer: LARGEST_FILE });
    if (run.error) throw new InputError(`cannot run Stan's compiler, ${compiler}: ${run.error.message}`);
    return run.status === 0 ? { mir: run.stdout } : { refusal: run.stderr };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

let latest: { text: string; mir: string } | undefined;

/** The program in stanc's intermediate form, which stanli interprets. */
export function compile(program: Program): string {
  if (latest?.text !== program.text) latest = { text: program.text, mir: compileAfresh(program) };
  return latest.mir;
}

function compileAfresh(program: Program): string {
  const library = stanli();
  const embedded = library.bind("int stanli_has_embedded_stanc()")() !== 0;
  const compiled = (embedded ? compileInProcess : compileInChild)(library, program.text);
  if ("mir" in compiled) return compiled.mir;
  throw new InputError(`Stan cannot compile ${program.name}:\n${locateMessage(compiled.refusal, program)}`);
}

export const dataText = (data: StanData): string => data.forStan;

/** The program as it stands, bound to its data. stanli's BridgeStan functions take it as one more key of the data. */
export function construct(program: Program, data: StanData): StanInstance {
  const library = stanli();
  const manifest = { build_id: library.bind("const char *stanli_build_id()")(), mir: compile(program), name: "model" };
  const entries = data.forStan.slice(data.forStan.indexOf("{") + 1);
  const rest = (/^\s*\}/.test(entries) ? "" : ",") + entries;
  return new StanInstance(library, `{"__stanli":${JSON.stringify(manifest)}${rest}`, (reason) => {
    const feature = missingFeature(reason);
    if (feature) throw new StanliGap(program, feature);
    const unknown = /^stanli .*unknown (?:data variable|int) (\w+)/.exec(reason)?.[1];
    const missing = unknown !== undefined && wordsOfDataBlock(program).has(unknown);
    return refusalOf(program.name, data)(missing ? `the variable "${unknown}" is missing` : reason);
  });
}

/**
 * A program's density and transforms, in stanli. Its generated quantities are only checked for syntax: stanli would
 * compute them with every draw's parameters, and lose those whenever one failed.
 */
export function interpret(program: Program, data: StanData): StanInstance {
  compile(program);
  const instance = construct(withoutGenerated(program), data);
  checkShapes(program, data, (probe) => {
    try {
      construct(probe, data);
      return "";
    } catch (error) {
      return errorMessage(error);
    }
  });
  return instance;
}

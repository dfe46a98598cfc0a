import { accessSync, constants, existsSync, mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { writeWhole } from "../../platform/cache/cache.ts";
import { errorMessage, InputError } from "../../platform/messages/input-error.ts";

const real = (path: string): string => (existsSync(path) ? realpathSync(path) : resolve(path));

/** Refuses, before any time goes into a fit, an output that cannot be written or that would replace another file in use. */
export function checkOutputs(outputs: readonly string[], inputs: readonly string[]): void {
  for (const [i, path] of outputs.entries()) {
    const taken = [...inputs, ...outputs.slice(0, i)].find((other) => real(other) === real(path));
    if (taken !== undefined) throw new InputError(`writing ${path} would replace ${taken}; choose another name`);
    try {
      if (/[\\/]$|^$/.test(path) || (existsSync(path) && statSync(path).isDirectory()))
        throw new Error("it is a folder");
      mkdirSync(dirname(path), { recursive: true });
      accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
    } catch (error) {
      throw new InputError(`cannot write ${path}: ${errorMessage(error)}`);
    }
  }
}

/** A pipe or a device, which can be written to but not replaced. */
export const isStream = (path: string): boolean => existsSync(path) && !statSync(path).isFile();

/** Writes a file whole or not at all, through any link to it. */
export function writeOutput(path: string, pieces: Iterable<string>): void {
  try {
    if (isStream(path)) writeFileSync(path, [...pieces].join(""));
    else writeWhole(real(path), pieces);
  } catch (error) {
    throw new InputError(`cannot write ${path}: ${errorMessage(error)}`);
  }
}

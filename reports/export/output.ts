import { existsSync, mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { writeAtomically } from "../../harness/records/store.ts";
import { errorMessage, InputError } from "../../platform/messages/input-error.ts";

/** Writes a file that the user named, and the folders above it. */
export function writeOutput(path: string, content: string | Uint8Array): void {
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    // A device or a pipe must be written into, not replaced.
    if (typeof content === "string" && (existing?.isFile() ?? true)) {
      writeAtomically(path, content);
    } else {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
    }
  } catch (error) {
    const cause = /E[A-Z]+: [^,)]+/.exec(errorMessage(error))?.[0] ?? errorMessage(error);
    throw new InputError(`cannot write ${path} (${cause}); choose another place with -o`);
  }
}

/** Refuses to write over a folder, or over a file that is being read. */
export function checkOutput(output: string, inputs: string[]): void {
  if (!existsSync(output)) return;
  if (statSync(output).isDirectory()) throw new InputError(`${output} is a folder; give -o the name of a file`);
  if (inputs.some((input) => realpathSync(input) === realpathSync(output))) {
    throw new InputError(`${output} is one of the inputs; write to another file`);
  }
}

import { closeSync, fstatSync, openSync, readdirSync, readFileSync, readSync } from "node:fs";
import { basename, dirname } from "node:path";
import { checkLimit, LARGEST_FILE } from "../limits.ts";
import { didYouMean, errorMessage, InputError } from "../messages/input-error.ts";

/** A file as it lies on disk, with the name that messages call it by. */
export interface InputFile {
  name: string;
  bytes: Uint8Array;
}

/** The names in a folder, in order, or none when it cannot be listed. */
export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

/** A pipe or a device states no size, so it is counted as it comes. */
function drain(descriptor: number, path: string, limit: number): Buffer {
  const pieces: Buffer[] = [];
  const piece = Buffer.alloc(2 ** 16);
  for (let total = 0; ; ) {
    const count = readSync(descriptor, piece);
    if (count === 0) return Buffer.concat(pieces);
    total += count;
    checkLimit(path, total, limit, "bytes or more");
    pieces.push(Buffer.from(piece.subarray(0, count)));
  }
}

function whyUnreadable(path: string, error: unknown): string {
  const { code } = error as NodeJS.ErrnoException;
  if (code === "ENOENT" || code === "ENOTDIR") {
    return `there is no such file${didYouMean(basename(path), namesIn(dirname(path)))}`;
  }
  if (code === "EISDIR") return "it is a folder";
  return code === "EACCES" || code === "EPERM" ? "permission is denied" : errorMessage(error);
}

/** Reads a whole file, having checked its size first. */
export function readInput(path: string, limit = LARGEST_FILE): InputFile {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    const status = fstatSync(descriptor);
    checkLimit(path, status.size, limit, "bytes");
    return { name: path, bytes: status.isFile() ? readFileSync(descriptor) : drain(descriptor, path, limit) };
  } catch (error) {
    throw error instanceof InputError ? error : new InputError(`cannot read ${path}: ${whyUnreadable(path, error)}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

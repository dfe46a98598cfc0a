import { createHash, randomUUID } from "node:crypto";
import { closeSync, mkdirSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";

const DIGEST_BYTES = 32;

export function cacheDirectory(): string {
  const { POEBENCH_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(POEBENCH_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "poebench"));
}

/** A hash of several parts. Each is preceded by its length, so that no two lists of parts run together. */
export function hashOf(...parts: (string | Uint8Array)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest("hex");
}

/** Writes a file that others see whole or not at all, making its folder if need be. */
export function writeWhole(path: string, content: Uint8Array | Iterable<string>): void {
  const partial = `${path}.${randomUUID()}.partial`;
  mkdirSync(dirname(path), { recursive: true });
  try {
    const file = openSync(partial, "wx");
    try {
      const pieces = typeof content === "string" || content instanceof Uint8Array ? [content] : content;
      for (const piece of pieces) writeFileSync(file, piece);
    } finally {
      closeSync(file);
    }
    renameSync(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
}

const digestOf = (bytes: Uint8Array): Buffer => createHash("sha256").update(bytes).digest();

/** `compute`'s bytes, from the user's cache when they are there. A damaged or read-only cache costs only time. */
export function cachedBytes(folder: string, key: string, compute: () => Buffer): Buffer {
  const path = join(cacheDirectory(), folder, `${key.slice(0, 40)}.bin`);
  try {
    const saved = readFileSync(path);
    const bytes = saved.subarray(DIGEST_BYTES);
    if (digestOf(bytes).equals(saved.subarray(0, DIGEST_BYTES))) return bytes;
  } catch {
    // Not there yet.
  }
  const bytes = compute();
  try {
    writeWhole(path, Buffer.concat([digestOf(bytes), bytes]));
  } catch {
    // The next process computes them again.
  }
  return bytes;
}

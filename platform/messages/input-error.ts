import { createRequire } from "node:module";

/** A fault in what the user gave or has installed. The command line prints its message alone and exits with 2. */
export class InputError extends Error {
  override name = "InputError";
}

export function errorMessage(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** `; did you mean "batch"?` for the nearest known name, or nothing when none is near. */
export function didYouMean(given: string, known: Iterable<string>): string {
  const typed = given.toLowerCase().slice(0, 200);
  let best: string | undefined;
  let least = Math.max(2, Math.floor(typed.length / 3)) + 1;
  for (const name of known) {
    const lower = name.toLowerCase();
    const contains = typed.length >= 4 && lower.includes(typed);
    const distance = Math.min(editDistance(typed, lower), contains ? 2 : Infinity);
    if (distance < least && distance < Math.max(typed.length, lower.length)) [best, least] = [name, distance];
  }
  return best === undefined ? "" : `; did you mean "${best}"?`;
}

/** Insertions, deletions, substitutions and swaps of neighbours that turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  // Loaded here, so that only a mistyped name pays for it.
  const compare: (a: string, b: string) => { steps: number } = createRequire(import.meta.url)("damerau-levenshtein");
  return compare(a, b).steps;
}

import { InputError } from "./messages/input-error.ts";

/** Unconstrained parameters. A method that keeps dense D×D matrices stops well short of this, and says so. */
export const MOST_DIMENSIONS = 20_000;
/** Bytes in one file, on disk and again once unzipped. Node holds no string of much more than this. */
export const LARGEST_FILE = 500 * 2 ** 20;
/** Bytes in a Stan program with everything that it includes. */
export const LARGEST_PROGRAM = 16 * 2 ** 20;
/** Levels of arrays and objects in a JSON file. */
export const DEEPEST_JSON = 64;
/** Levels of `#include`. */
export const DEEPEST_INCLUDE = 32;
/** Numbers in one table of draws, read or written. */
export const MOST_VALUES = 100_000_000;

/** Refuses an amount past its limit, as in "d.json has 600 bytes, and the limit is 500". */
export function checkLimit(subject: string, amount: number, limit: number, unit: string): void {
  if (amount <= limit) return;
  const [found, most] = [amount, limit].map((count) => count.toLocaleString("en-US"));
  throw new InputError(`${subject} has ${found} ${unit}, and the limit is ${most}`);
}

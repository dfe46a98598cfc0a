import { cachedBytes } from "./cache.ts";

export const bytesOf = (values: Float64Array): Buffer =>
  Buffer.from(values.buffer, values.byteOffset, values.byteLength);

/** A little JSON beside arrays of numbers, from the user's cache when they are there. */
export function cachedArrays<Head>(
  folder: string,
  key: string,
  compute: () => { head: Head; arrays: Float64Array[] },
): { head: Head; arrays: Float64Array[] } {
  const bytes = cachedBytes(folder, key, () => {
    const { head, arrays } = compute();
    const line = JSON.stringify({ head, lengths: arrays.map(({ length }) => length) });
    return Buffer.concat([Buffer.from(`${line}\n`), ...arrays.map(bytesOf)]);
  });
  let at = bytes.indexOf("\n") + 1;
  const { head, lengths }: { head: Head; lengths: number[] } = JSON.parse(bytes.toString("utf8", 0, at));
  const arrays = lengths.map((length) => {
    const values = new Float64Array(length);
    at += bytes.copy(bytesOf(values), 0, at, at + values.byteLength);
    return values;
  });
  return { head, arrays };
}

/** Draws on a model's own scale, as some file had them. */
export interface DrawsTable {
  /** The file or files, for messages. */
  name: string;
  /** Spelt as `columnKey` spells them. */
  columns: string[];
  /** Row-major, chain after chain. */
  values: Float64Array;
  chains: number;
  /** Where a row came from, as in "fit.csv, line 52". */
  place(row: number): string;
}

/** One spelling for `a[1,2]`, `a[1, 2]`, Stan's `a.1.2` and the `a.1.2.` that R's `read.csv` makes: Stan's. */
export function columnKey(name: string): string {
  return name
    .replace(/[\s\]]/g, "")
    .replace(/[[,]/g, ".")
    .replace(/\.$/, "");
}

/** `a` for `a.1.2`. */
export const variableOf = (key: string): string => key.split(/[.:]/, 1)[0];

/** `a[1,2]` for `a.1.2`. */
export function bracketed(key: string): string {
  return key.replace(/(?:\.\d+)+/g, (indices) => `[${indices.slice(1).replaceAll(".", ",")}]`);
}

/** A few columns by name, and how many more there are. */
export function listColumns(keys: readonly string[]): string {
  const shown = keys.slice(0, 8).map(bracketed).join(", ");
  return keys.length > 8 ? `${shown} and ${keys.length - 8} more` : shown;
}

/** The places of each variable among some names. */
export function placesByVariable(names: readonly string[]): Map<string, number[]> {
  const places = new Map<string, number[]>();
  for (const [j, name] of names.entries()) {
    if (!places.get(variableOf(name))?.push(j)) places.set(variableOf(name), [j]);
  }
  return places;
}

import type { TopLevelSpec } from "vega-lite";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";

/** A cell of a table. All of its text is plain: each renderer escapes it for its own format. */
export interface TableCell {
  text?: string;
  /** Printed as value ± error, to the digits that the error supports. */
  estimate?: Estimate;
  /** Printed as "< bound", in place of the estimate. */
  bound?: number;
  /** `best` and `tied` are bold, `bad` is in the colour of failure, and `muted` recedes. */
  mark?: "best" | "tied" | "bad" | "muted";
  /** A few words beside the figure, in every format. */
  note?: string;
  /** More, which only the page has room for, as a tooltip. */
  detail?: string;
  /** What the page sorts by, when that is neither the estimate nor the text. */
  order?: number;
  /** The id of the part of the page that the cell leads to. */
  anchor?: string;
}

export interface Table {
  title?: string;
  /** Columns are aligned right unless they hold words. `colour` puts a method's swatch in the page's heading. */
  columns: { label: string; words?: boolean; colour?: string }[];
  rows: (TableCell | string)[][];
  notes?: string[];
}

/** A finished Vega-Lite spec with its data inline. The theme is added when it is drawn. */
export interface Chart {
  /** Its name in `export --chart`, and of its files. */
  name: string;
  title: string;
  caption?: string;
  spec: TopLevelSpec;
}

/** A part of a report beyond the standard ones. It reaches the page, the terminal and the exports alike. */
export interface Section {
  title: string;
  /** Paragraphs of plain text. */
  text?: string[];
  tables?: Table[];
  charts?: Chart[];
}

export function asCell(cell: TableCell | string): TableCell {
  return typeof cell === "string" ? { text: cell } : cell;
}

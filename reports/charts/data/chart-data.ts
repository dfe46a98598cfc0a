import type { Metric } from "../../results/metrics.ts";
import { printable } from "../../text/labels.ts";
import type { MethodStyle } from "../specs/palette.ts";
import type { Plot } from "../specs/plot.ts";
import type { Series } from "../specs/series.ts";

export interface ChartData {
  /** Its name in `export --chart`, and of its files. */
  name: string;
  title: string;
  caption: string;
  /** Set on charts that come in a version for each metric. */
  metric?: Metric;
  plot: Plot;
}

export type Styles = Map<string, MethodStyle>;

export function seriesOf(column: string, styles: Styles): Series {
  return { colour: "#888888", shape: "circle", ...styles.get(column), name: printable(column) };
}

/** Digits that no pixel shows only make the page heavier. */
export function rounded(value: number, digits = 4): number {
  return Number(value.toPrecision(digits));
}

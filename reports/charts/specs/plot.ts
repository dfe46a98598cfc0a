import type { Config, TopLevelSpec } from "vega-lite";
import { type ConvergencePlot, convergenceSpec } from "./convergence.ts";
import { type HistoryPlot, historySpec } from "./history.ts";
import { type LeaderboardPlot, leaderboardSpec } from "./leaderboard.ts";
import { type MarginalsPlot, marginalsSpec } from "./marginals.ts";
import { type OverviewPlot, overviewSpec } from "./overview.ts";
import { SERIES_COLOURS } from "./palette.ts";
import { type ScatterPlot, scatterSpec } from "./scatter.ts";
import { type SpendingPlot, spendingSpec } from "./spending.ts";
import { type Look, themeConfig } from "./theme.ts";

/**
 * What a chart shows, as compact JSON. The page carries these and makes each spec when its chart comes into view, for
 * the width and theme of the moment. So this folder runs in the browser too, and imports nothing of Node's.
 */
export type Plot =
  | OverviewPlot
  | LeaderboardPlot
  | ConvergencePlot
  | HistoryPlot
  | ScatterPlot
  | MarginalsPlot
  | SpendingPlot
  | { kind: "spec"; spec: TopLevelSpec };

const AXIS_ROOM = 60;
const MOST_GROWTH = 1.8;

export function specOf(plot: Plot, look: Look): TopLevelSpec {
  const spec = layOut(plot, look);
  const theme: Config = { ...themeConfig(look), range: { category: SERIES_COLOURS } };
  return { $schema: "https://vega.github.io/schema/vega-lite/v6.json", ...spec, config: overlay(theme, spec.config) };
}

function layOut(plot: Plot, look: Look): TopLevelSpec {
  switch (plot.kind) {
    case "overview":
      return overviewSpec(plot, look);
    case "leaderboard":
      return leaderboardSpec(plot, look);
    case "convergence":
      return convergenceSpec(plot, look);
    case "history":
      return historySpec(plot, look);
    case "scatter":
      return scatterSpec(plot, look);
    case "marginals":
      return marginalsSpec(plot, look);
    case "spending":
      return spendingSpec(plot, look);
    case "spec":
      return rewrap(plot.spec, look);
  }
}

/** A finished spec has fewer panels in a row where they would not fit, and larger ones where there is room. */
function rewrap(spec: TopLevelSpec, look: Look): TopLevelSpec {
  if ("layer" in spec) return enlarged(spec, look.width);
  if (!("columns" in spec) || spec.columns === undefined) return spec;
  const panel = "concat" in spec ? spec.concat[0] : "spec" in spec ? spec.spec : undefined;
  const width = panel && "width" in panel && typeof panel.width === "number" ? panel.width : 280;
  const columns = Math.max(1, Math.min(spec.columns, Math.floor(look.width / (width + AXIS_ROOM))));
  const legend = columns === 1 && look.width < 560 ? { legend: { columns: 2 } } : {};
  const resized = "facet" in spec ? { ...spec, spec: enlarged(spec.spec, look.width / columns) } : spec;
  return { ...resized, columns, config: overlay(legend, spec.config) };
}

function enlarged<Panel extends { width?: unknown; height?: unknown }>(panel: Panel, room: number): Panel {
  const { width, height } = panel;
  if (typeof width !== "number" || typeof height !== "number") return panel;
  const growth = Math.max(1, Math.min(MOST_GROWTH, (room - 1.5 * AXIS_ROOM) / width));
  return { ...panel, width: Math.round(growth * width), height: Math.round(Math.sqrt(growth) * height) };
}

function overlay(base: Config, own: Config = {}): Config {
  const merged: Record<string, unknown> = { ...base };
  for (const [name, value] of Object.entries(own)) {
    const under = merged[name];
    merged[name] = typeof under === "object" && typeof value === "object" ? { ...under, ...value } : value;
  }
  return merged;
}

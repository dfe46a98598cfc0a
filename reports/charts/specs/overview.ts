import type { TopLevelSpec } from "vega-lite";
import { logAxis } from "./log-axis.ts";
import { byMethod, CROSS, type Layer, OWN_COLOUR, type Series, TOOLTIP } from "./series.ts";
import { inksOf, type Look, textWidth } from "./theme.ts";

/** Every method on every target, in one metric. */
export interface OverviewPlot {
  kind: "overview";
  axisTitle: string;
  resolution: number;
  decades: number;
  series: Series[];
  targets: string[];
  /** `target` and `series` are indices. A dot with no value failed in every repeat. */
  dots: { target: number; series: number; value?: number; se?: number; failed: boolean; about: string }[];
}

const LABEL_SIZE = 11.5;
const CROSS_STEP = 11;

export function overviewSpec(plot: OverviewPlot, look: Look): TopLevelSpec {
  const { series, targets, dots } = plot;
  const inks = inksOf(look);
  // A phone has no room for names beside the axis, so there each stands above its row.
  const narrow = look.width < 560;
  // A machine without Helvetica or Arial draws a wider face.
  const longest = 1.06 * Math.max(...targets.map((target) => textWidth(target, LABEL_SIZE)));
  const labelWidth = narrow ? 0 : Math.min(longest, 0.36 * look.width) + 12;
  const head = narrow ? 16 : 0;
  const spread = Math.min((series.length - 1) * (targets.length > 16 ? 2 : 6), 40);
  const rowHeight = head + spread + (targets.length > 16 ? 13 : 22);
  const heightOf = (dot: (typeof dots)[number]): number =>
    dot.target * rowHeight + (head + rowHeight - spread) / 2 + (spread * dot.series) / Math.max(1, series.length - 1);

  const failures = targets.map((_, target) => dots.filter((dot) => dot.failed && dot.target === target));
  const mostFailures = Math.min(8, Math.max(...failures.map((failed) => failed.length)));
  const margin = mostFailures === 0 ? 0 : Math.max(40, mostFailures * CROSS_STEP + 4);
  const width = Math.round(look.width - labelWidth - margin - (narrow ? 50 : 36));
  const { place, scale, axis } = logAxis(
    dots.flatMap((dot) => dot.value ?? []),
    { resolution: plot.resolution, ticks: narrow ? 5 : 10, decades: plot.decades },
  );
  const placed = dots.flatMap(({ value, se = 0, ...dot }) => {
    if (value === undefined) return [];
    const bar = { low: place(value - se), high: place(value + se) };
    const { failed, about } = dot;
    return [{ method: series[dot.series].name, at: place(value), ...bar, y: heightOf(dot), failed, about }];
  });
  const crosses = failures.flatMap((failed) =>
    failed.map((dot, i) => ({
      colour: series[dot.series].colour,
      x: width + 22 + i * Math.min(CROSS_STEP, margin / failed.length),
      y: dot.target * rowHeight + (head + rowHeight) / 2,
      about: dot.about,
    })),
  );
  const rows = targets.map((target, i) => ({ target, top: i * rowHeight, bottom: (i + 1) * rowHeight }));

  const { color, shape } = byMethod(series, { ...look, width: look.width - labelWidth });
  const pixels = (field: string) => ({ field, type: "quantitative", scale: null }) as const;
  const x = (field: string) =>
    ({ field, type: "quantitative", scale, axis: { ...axis, title: plot.axisTitle } }) as const;
  const layer: Layer[] = [
    {
      data: { values: rows.filter((_, i) => i % 2 === 0) },
      mark: { type: "rect", color: inks.soft, opacity: 0.07, x: narrow ? -8 : -labelWidth, x2: width + margin + 10 },
      encoding: { y: pixels("top"), y2: { field: "bottom" } },
    },
    {
      data: { values: rows },
      mark: narrow
        ? { type: "text", fontSize: LABEL_SIZE, x: 0, dy: 11, align: "left", limit: width + margin }
        : { type: "text", fontSize: LABEL_SIZE, x: -10, dy: rowHeight / 2, align: "right", limit: 0.36 * look.width },
      encoding: { y: pixels("top"), text: { field: "target" }, tooltip: { field: "target" } },
    },
    {
      data: { values: placed },
      mark: { type: "rule", strokeWidth: 1.2, opacity: 0.75 },
      encoding: { x: x("low"), x2: { field: "high" }, y: pixels("y"), color },
    },
    {
      data: { values: placed },
      mark: { type: "point", filled: true, size: targets.length > 16 ? 46 : 70 },
      encoding: {
        x: x("at"),
        y: pixels("y"),
        color,
        shape,
        opacity: { condition: { test: "datum.failed", value: 0.35 }, value: 1 },
        tooltip: TOOLTIP,
      },
    },
  ];
  if (crosses.length > 0) {
    layer.push(
      {
        data: { values: crosses },
        mark: { type: "point", shape: CROSS, size: 42, strokeWidth: 1.8, opacity: 1 },
        encoding: { x: pixels("x"), y: pixels("y"), stroke: OWN_COLOUR, tooltip: TOOLTIP },
      },
      {
        data: { values: [{}] },
        mark: { type: "text", text: "failed", x: width + 17, y: -8, align: "left", color: inks.soft },
      },
    );
  }
  if (targets.length > 16) {
    // The foot of a tall chart is out of sight from its head.
    const ticks = axis.values.map((value) => ({ value }));
    layer.push({
      data: { values: ticks },
      transform: [{ calculate: axis.labelExpr, as: "label" }],
      mark: { type: "text", y: -8, color: inks.soft },
      encoding: { x: x("value"), text: { field: "label" } },
    });
  }
  const legend = { offset: targets.length > 16 || crosses.length > 0 ? 24 : 12 };
  return { width, height: targets.length * rowHeight, layer, config: { legend, axisX: { labelFlush: false } } };
}

import type { TopLevelSpec } from "vega-lite";
import type { MethodStyle } from "./palette.ts";
import { type Look, textWidth } from "./theme.ts";

export interface Series extends MethodStyle {
  name: string;
}

export type LayeredPanel = Extract<Extract<TopLevelSpec, { concat: unknown }>["concat"][number], { layer: unknown }>;
export type Layer = LayeredPanel["layer"][number];

/** Colour and shape by the field `method`, under one legend that wraps to the width. */
export function byMethod(series: Series[], look: Look) {
  const domain = series.map(({ name }) => name);
  const widths = domain.map((name) => textWidth(name, 12) + 36);
  const inOneRow = widths.reduce((a, b) => a + b, 0) < look.width - 60;
  const columns = inOneRow ? domain.length : Math.max(1, Math.floor((look.width - 60) / Math.max(...widths)));
  const common = { field: "method", type: "nominal", title: null } as const;
  return {
    color: { ...common, scale: { domain, range: series.map(({ colour }) => colour) }, legend: { columns } },
    shape: { ...common, scale: { domain, range: series.map(({ shape }) => shape) }, legend: { columns } },
  };
}

/** A diagonal cross, the mark of a failure. */
export const CROSS = "M-1,-1L1,1M-1,1L1,-1";

/** A cross is drawn in the colour that its datum names, which keeps it out of the legend. */
export const OWN_COLOUR = { field: "colour", type: "nominal", scale: null } as const;

export const TOOLTIP = { field: "about", type: "nominal" } as const;

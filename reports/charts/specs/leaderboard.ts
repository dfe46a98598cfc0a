import type { TopLevelSpec } from "vega-lite";
import { plainNumber } from "../../tables/numbers.ts";
import { logTicks } from "./log-axis.ts";
import { byMethod, type LayeredPanel, type Series, TOOLTIP } from "./series.ts";
import { type Look, wrapPanels } from "./theme.ts";

/** The share of targets that each method reaches, against one quantity. */
export interface SharePanel {
  title: string;
  domain: [number, number];
  /** Where to draw a dashed line. */
  line?: number;
  /** A step function for each series, from one end of the domain to the other. */
  curves: [x: number, share: number][][];
}

export interface LeaderboardPlot {
  kind: "leaderboard";
  series: Series[];
  panels: SharePanel[];
}

export function leaderboardSpec({ series, panels }: LeaderboardPlot, look: Look): TopLevelSpec {
  const { color, shape } = byMethod(series, look);
  const { columns, width } = wrapPanels(look, panels.length, { least: 210, most: 520, margin: 42 });
  const concat = panels.map(({ title, domain, line, curves }, place): LayeredPanel => {
    const steps = curves.flatMap((curve, i) => curve.map(([x, share]) => ({ method: series[i].name, x, share })));
    // Each method's shape sits at its own places along the axis, so that curves which coincide can still be told apart.
    const markers = curves.flatMap((curve, i) =>
      (curve.length > 0 ? [0, 1] : []).map((half) => {
        const x = domain[0] * (domain[1] / domain[0]) ** (1 - 0.35 * (half + (i + 0.5) / series.length));
        const share = curve.findLast(([from]) => from <= x)?.[1] ?? 0;
        const method = series[i].name;
        return { method, x, share, about: `${method}: ${Math.round(100 * share)}% at ${plainNumber(x, 2)}` };
      }),
    );
    const format = domain[1] >= 1e4 ? "~s" : "~f";
    const axis = { title, values: logTicks(domain[0], domain[1]), format, labelFlush: false };
    const x = { field: "x", type: "quantitative", scale: { type: "log", domain, nice: false }, axis } as const;
    const y = {
      field: "share",
      type: "quantitative",
      scale: { domain: [0, 1] as number[] },
      axis: { title: place % columns === 0 ? "Share of targets" : null, format: "%", tickCount: 5 },
    } as const;
    const layer: LayeredPanel["layer"] = [
      { data: { values: line ? [{ x: line }] : [] }, mark: { type: "rule", strokeDash: [4, 3] }, encoding: { x } },
      {
        data: { values: steps },
        mark: { type: "line", interpolate: "step-after", strokeWidth: 1.6 },
        encoding: { x, y, color, tooltip: { field: "method" } },
      },
      {
        data: { values: markers },
        mark: { type: "point", filled: true, size: 60, opacity: 1 },
        encoding: { x, y, color, shape, tooltip: TOOLTIP },
      },
    ];
    return { width, height: Math.min(300, width), layer };
  });
  return { columns, concat };
}

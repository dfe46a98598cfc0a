import type { TopLevelSpec } from "vega-lite";
import { METRIC_FACTS, type Metric } from "../../results/metrics.ts";
import { metricAxis } from "./metric-axis.ts";
import { byMethod, CROSS, type LayeredPanel, OWN_COLOUR, type Series, TOOLTIP } from "./series.ts";
import { type Look, wrapPanels } from "./theme.ts";

export interface HistoryDot {
  run: string;
  method: string;
  /** Absent when the run has no clean figure: it failed, or did not hold this cell. */
  value?: number;
  se?: number;
  failed: boolean;
  about: string;
}

/** One metric over several runs, a panel a target. */
export interface HistoryPlot {
  kind: "history";
  metric: Metric;
  runs: string[];
  series: Series[];
  targets: { name: string; dots: HistoryDot[] }[];
}

export function historySpec({ metric, runs, series, targets }: HistoryPlot, look: Look): TopLevelSpec {
  const { columns, width } = wrapPanels(look, targets.length, { least: 200, most: 440, margin: 56 });
  const { color, shape } = byMethod(series, look);
  const crowded = runs.length * 62 > width;
  const axis = {
    title: null,
    labelAngle: crowded ? -45 : 0,
    labelLimit: crowded ? 90 : width / runs.length,
    labelOverlap: true,
  };
  const x = { field: "run", type: "ordinal", scale: { type: "point", domain: runs, padding: 0.4 }, axis } as const;
  const concat = targets.map(({ name, dots }, i): LayeredPanel => {
    const reach = metric === "negLlh" ? [-1, 1] : [0];
    const seen = dots.flatMap(({ value, se = 0 }) =>
      value === undefined ? [] : reach.map((sign) => value + sign * se),
    );
    const { place, y } = metricAxis(metric, seen, i % columns === 0 ? METRIC_FACTS[metric].label : null);
    const values = dots.map(({ value, se = 0, ...dot }) => ({
      ...dot,
      colour: series.find((one) => one.name === dot.method)?.colour,
      // A null breaks the line, so that it does not bridge a run that failed.
      ...(value === undefined ? { at: null } : { at: place(value), low: place(value - se), high: place(value + se) }),
    }));
    return {
      title: { text: name, limit: width, frame: "group", offset: 6 },
      width,
      height: 160,
      data: { values },
      layer: [
        { mark: { type: "line", strokeWidth: 1.5 }, encoding: { x, y: y("at"), color } },
        { mark: { type: "rule", strokeWidth: 1.2 }, encoding: { x, y: y("low"), y2: { field: "high" }, color } },
        {
          mark: { type: "point", filled: true, size: 45, opacity: 1 },
          encoding: { x, y: y("at"), color, shape, tooltip: TOOLTIP },
        },
        {
          transform: [{ filter: "datum.failed" }, { window: [{ op: "row_number", as: "nth" }], groupby: ["run"] }],
          mark: {
            type: "point",
            shape: CROSS,
            size: 42,
            strokeWidth: 1.8,
            opacity: 1,
            y: { expr: "11 * datum.nth - 6" },
          },
          encoding: { x, stroke: OWN_COLOUR, tooltip: TOOLTIP },
        },
      ],
    };
  });
  return { columns, concat };
}

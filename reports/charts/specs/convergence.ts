import type { TopLevelSpec } from "vega-lite";
import { extent } from "../../results/collections.ts";
import { METRIC_FACTS, type Metric } from "../../results/metrics.ts";
import { plainNumber } from "../../tables/numbers.ts";
import { whole } from "../../text/labels.ts";
import { logTicks } from "./log-axis.ts";
import { FAR_NATS, metricAxis } from "./metric-axis.ts";
import { byMethod, type LayeredPanel, type Series, TOOLTIP } from "./series.ts";
import { inksOf, type Look, wrapPanels } from "./theme.ts";

export type CurvePoint = [evaluations: number, seconds: number, mean: number, low: number, high: number];

/** One metric on one target, as the fits go on. */
export interface ConvergencePlot {
  kind: "convergence";
  metric: Metric;
  curves: (Series & { points: CurvePoint[] })[];
  floor?: number;
  /** A divergence below this cannot be told from zero. */
  noise: number;
}

export function convergenceSpec({ metric, curves, floor, noise }: ConvergencePlot, look: Look): TopLevelSpec {
  const { label } = METRIC_FACTS[metric];
  const { place, top, y } = metricAxis(metric, valuesInView(curves, metric, floor), label, noise);
  // A curve enters from above the frame, rather than crawling along its top.
  const far = metric === "negLlh" ? top + 100 * (top - place(-Infinity)) : 1e6 * top;
  const position = (value: number): number => (value > top ? Math.min(value, far) : place(value));
  // What lies above the frame is left out, lest it stretch the other axis over empty space.
  const fromEntry = (points: CurvePoint[]): CurvePoint[] => {
    const first = points.findIndex(([, , mean]) => mean <= top);
    return points.slice(first < 0 ? -1 : Math.max(0, first - 1));
  };
  const points = curves.flatMap(({ name, points }) =>
    fromEntry(points).map(([evaluations, seconds, mean, low, high], i, shown) => ({
      method: name,
      evaluations,
      seconds: Math.max(seconds, 1e-4),
      mean: position(mean),
      low: position(low),
      high: position(high),
      end: i === shown.length - 1 ? place(mean) : undefined,
      about: `${name}: ${plainNumber(mean, 5)} after ${whole(evaluations)} evaluations, ${plainNumber(seconds, 2)} s`,
    })),
  );
  const { color, shape } = byMethod(curves, look);
  const { columns, width } = wrapPanels(look, 2, { least: 240, most: 520, margin: 56 });
  const panel = (field: "evaluations" | "seconds", title: string): LayeredPanel => {
    const [least, greatest] = extent(points.map((point) => point[field]));
    const domain = [least / 1.1, greatest * 1.2];
    const format = field === "seconds" ? "~f" : "~s";
    const axis = { title, values: logTicks(domain[0], domain[1]), format, labelFlush: false };
    const x = { field, type: "quantitative", scale: { type: "log", domain, nice: false }, axis } as const;
    const layer: LayeredPanel["layer"] = [
      { mark: { type: "area", opacity: 0.15, clip: true }, encoding: { x, y: y("low"), y2: { field: "high" }, color } },
      { mark: { type: "line", strokeWidth: 1.8, clip: true }, encoding: { x, y: y("mean"), color } },
      { mark: { type: "circle", size: 160, opacity: 0, clip: true }, encoding: { x, y: y("mean"), tooltip: TOOLTIP } },
      {
        transform: [{ filter: "isValid(datum.end)" }],
        mark: { type: "point", filled: true, size: 60, opacity: 1 },
        encoding: { x, y: y("end"), color, shape, tooltip: TOOLTIP },
      },
    ];
    if (floor !== undefined) {
      const at = { data: { values: [{ floor: place(floor) }] }, encoding: { y: y("floor") } };
      layer.unshift(
        { ...at, mark: { type: "rule", strokeDash: [4, 3] } },
        { ...at, mark: { type: "text", text: "floor", x: 4, dy: -7, align: "left", color: inksOf(look).soft } },
      );
    }
    return { width, height: Math.min(250, Math.round(0.75 * width)), layer };
  };
  return {
    data: { values: points },
    columns,
    concat: [panel("evaluations", "Target evaluations"), panel("seconds", "Seconds")],
  };
}

/** The frame holds where every curve ends and the approach to it, but not a first step that is a million times worse. */
function valuesInView(curves: ConvergencePlot["curves"], metric: Metric, floor?: number): number[] {
  const means = curves.flatMap(({ points }) => points.map((point) => point[2]));
  const ends = curves.flatMap(({ points }) => points.slice(-1).flatMap(([, , mean, , high]) => [mean, high]));
  const [least] = extent([...means, floor ?? Infinity]);
  const [, worstEnd] = extent([least, ...ends.filter((end) => metric !== "negLlh" || end <= least + FAR_NATS)]);
  const cap = metric === "negLlh" ? worstEnd + Math.max(worstEnd - least, 0.1) : 30 * Math.max(worstEnd, 0.03);
  const lows = metric === "negLlh" ? curves.flatMap(({ points }) => points.slice(-1).map((point) => point[3])) : [];
  return [...means.map((mean) => Math.min(mean, cap)), ...ends, ...lows, least];
}

import type { TopLevelSpec } from "vega-lite";
import { median } from "../../numerics/statistics/descriptive.ts";
import { logAxis } from "../charts/specs/log-axis.ts";
import { SERIES_COLOURS, styleMethods } from "../charts/specs/palette.ts";
import { distinct, extent, groupBy } from "../results/collections.ts";
import { naturalOrder } from "../text/labels.ts";

export const BANDS = "Lines are medians over repeats, and bands their range.";

/** One repeat's value at one place on one curve. */
export interface StudyPoint {
  panel?: string;
  series: string;
  /** Drawn dashed, in its series' colour. */
  dashed?: boolean;
  x: number;
  y: number;
}

export interface StudyAxis {
  title: string;
  log?: boolean;
  /** On a log axis, smaller values are drawn at its end. */
  resolution?: number;
  /** On a linear y axis, each panel has a range of its own. */
  free?: boolean;
}

interface Layout {
  x: StudyAxis;
  y: StudyAxis;
  legend?: string;
  /** The series are methods, and take those methods' colours. */
  methods?: boolean;
}

/** Curves through the median of the repeats, each in a band from the least of them to the greatest. */
export function curves(points: StudyPoint[], layout: Layout): TopLevelSpec {
  const usable = points.filter(({ x, y }) => Number.isFinite(x) && Number.isFinite(y));
  const [x, y] = (["x", "y"] as const).map((field) =>
    channel(
      layout[field],
      usable.map((point) => point[field]),
    ),
  );
  const places = groupBy(usable, (point) => JSON.stringify([point.panel, point.series, point.dashed, point.x]));
  const values = [...places.values()].map((repeats) => {
    const [{ panel, series, dashed = false, x: at }] = repeats;
    const heights = repeats.map((point) => y.place(point.y));
    const [low, high] = extent(heights);
    return { panel, series, dashed, x: x.place(at), y: median(heights), low, high };
  });
  const series = distinct(values.map((value) => value.series)).sort(
    (a, b) => Number(a) - Number(b) || naturalOrder(a, b),
  );
  const colours = layout.methods ? series.map((name) => styleMethods(series).get(name)?.colour) : SERIES_COLOURS;
  const panels = distinct(values.map((value) => value.panel));
  const sparse = distinct(values.map((value) => value.x)).length <= 12;
  const layer = [
    {
      mark: { type: "area", opacity: 0.16 },
      encoding: { y: { field: "low", ...y.encoding }, y2: { field: "high" } },
    },
    ...[false, true].map((dashed) => ({
      transform: [{ filter: { field: "dashed", equal: dashed } }],
      mark: { type: "line", strokeWidth: 1.8, ...(dashed ? { strokeDash: [5, 4] } : { point: sparse }) },
      encoding: { y: { field: "y", ...y.encoding } },
    })),
  ];
  const legend = layout.legend
    ? { title: layout.legend, orient: "top", columns: series.length === 4 ? 2 : 3, symbolOpacity: 1 }
    : null;
  const encoding = {
    x: { field: "x", ...x.encoding },
    color: { field: "series", type: "nominal", scale: { domain: series, range: colours }, legend },
    detail: { field: "dashed", type: "nominal" },
  };
  const spec = { width: 260, height: 190, encoding, layer };
  const facet = { field: "panel", type: "nominal", sort: panels, title: null };
  const resolve = { axis: { x: "independent" }, ...(layout.y.free && { scale: { y: "independent" } }) };
  return { data: { values }, ...(panels.length > 0 ? { facet, columns: 2, spec, resolve } : spec) } as TopLevelSpec;
}

function channel(
  { title, log, resolution }: StudyAxis,
  values: number[],
): { place(value: number): number; encoding: object } {
  if (!log) return { place: (value) => value, encoding: { type: "quantitative", title, axis: { tickCount: 5 } } };
  const { place, scale, axis } = logAxis(values, { resolution, decades: 20 });
  return { place, encoding: { type: "quantitative", title, scale, axis } };
}

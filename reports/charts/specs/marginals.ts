import type { TopLevelSpec } from "vega-lite";
import { linearTicks } from "./metric-axis.ts";
import type { Span } from "./scatter.ts";
import { byMethod, type LayeredPanel, type Series } from "./series.ts";
import { inksOf, type Look, wrapPanels } from "./theme.ts";

/** Densities at evenly spaced points of each parameter's span, on a scale where the tallest in view is about 1. */
export interface MarginalsPlot {
  kind: "marginals";
  series: Series[];
  parameters: (Span & { reference: number[]; methods: number[][] })[];
}

const REFERENCE = "reference draws";

export function marginalsSpec({ series, parameters }: MarginalsPlot, look: Look): TopLevelSpec {
  const inks = inksOf(look);
  const { columns, width } = wrapPanels(look, parameters.length, {
    least: look.width < 560 ? 130 : 200,
    most: 330,
    margin: 4,
  });
  const hasReference = parameters.some(({ reference }) => reference.length > 0);
  const grey = hasReference ? [{ name: REFERENCE, colour: inks.rule, shape: "square" }] : [];
  const { color: plain } = byMethod([...grey, ...series], look);
  const color = { ...plain, legend: { ...plain.legend, symbolType: "stroke", symbolStrokeWidth: 4 } };
  const concat = parameters.map(({ name, domain, reference, methods }): LayeredPanel => {
    const curve = (method: string, densities: number[]) =>
      densities.map((density, i) => ({
        method,
        density,
        value: domain[0] + ((domain[1] - domain[0]) * i) / (densities.length - 1),
      }));
    const axis = { title: null, grid: false, labelFontSize: 10, ...linearTicks(...domain, width < 180 ? 3 : 5) };
    const encoding = {
      x: { field: "value", type: "quantitative", scale: { domain, nice: false, zero: false }, axis },
      y: { field: "density", type: "quantitative", scale: { domainMin: 0, domainMax: 1.03, nice: false }, axis: null },
    } as const;
    return {
      title: { text: name, limit: width, offset: 2 },
      width,
      height: Math.round(Math.min(130, 0.62 * width)),
      layer: [
        {
          data: { values: curve(REFERENCE, reference) },
          mark: { type: "area", color: inks.rule, clip: true },
          encoding,
        },
        {
          data: { values: methods.flatMap((densities, i) => curve(series[i].name, densities)) },
          mark: { type: "line", strokeWidth: 1.4, clip: true },
          encoding: { ...encoding, color, tooltip: { field: "method" } },
        },
      ],
    };
  });
  return { columns, concat };
}

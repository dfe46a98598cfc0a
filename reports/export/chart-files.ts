import * as vega from "vega";
import { compile, type TopLevelSpec } from "vega-lite";
import type { ChartData } from "../charts/data/chart-data.ts";
import { specOf } from "../charts/specs/plot.ts";
import { PRINT, textWidth } from "../charts/specs/theme.ts";
import { printable } from "../text/labels.ts";

// With no canvas to measure text on, Vega takes every letter to be 0.8 em wide, and cuts labels that would have fitted.
const { textMetrics } = vega as unknown as {
  textMetrics: { width(item: { fontSize?: number; fontWeight?: string | number }, text: unknown): number };
};
textMetrics.width = ({ fontSize = 11, fontWeight }, text) =>
  textWidth(String(text ?? ""), fontSize) * (fontWeight === "bold" || Number(fontWeight) >= 600 ? 1.08 : 1);

/** A spec that stands alone: its data are inline and its theme is in it. */
export function chartSpec({ plot, title, caption }: ChartData): TopLevelSpec {
  return { description: printable(`${title}. ${caption}`.trim()), ...specOf(plot, PRINT) };
}

export async function renderSvg(spec: TopLevelSpec): Promise<string> {
  // Labels for screen readers on each of a thousand marks would triple the file.
  const view = new vega.View(vega.parse(compile({ ...spec, config: { ...spec.config, aria: false } }).spec), {
    renderer: "none",
  });
  try {
    return `${await view.toSVG()}\n`;
  } finally {
    view.finalize();
  }
}

/** At twice the size, for print and dense screens. */
export async function renderPng(svg: string): Promise<Uint8Array> {
  const { Resvg } = await import("@resvg/resvg-js");
  return new Resvg(withoutOffscreenLayers(svg), { fitTo: { mode: "zoom", value: 2 }, logLevel: "off" })
    .render()
    .asPng();
}

/**
 * resvg aborts the process on a layer that lies wholly off the canvas, and it makes a layer of every clipped group and
 * every element with an opacity. So each clipped group gets an unseen speck in its frame, and opacity moves to the paint.
 */
function withoutOffscreenLayers(svg: string): string {
  return svg
    .replace(/<g [^>]*clip-path="[^>]*[^/]>/g, '$&<rect width="1" height="1" fill="#000" fill-opacity="0.001"/>')
    .replace(/<(?:path|line|text) [^>]*>/g, (tag) => {
      const opacityOf = (name: string): number => Number(new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1] ?? 1);
      const paints = ["fill-opacity", "stroke-opacity"].map(
        (name) => ` ${name}="${opacityOf(name) * opacityOf("opacity")}"`,
      );
      return tag.replace(/ (?:fill-|stroke-)?opacity="[^"]*"/g, "").replace(" ", `${paints.join("")} `);
    });
}

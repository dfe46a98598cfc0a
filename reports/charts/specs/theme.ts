import type { Config } from "vega-lite";

/** Where a chart will be seen. */
export interface Look {
  /** In pixels, axes and legend included. */
  width: number;
  dark: boolean;
}

/** For files. */
export const PRINT: Look = { width: 900, dark: false };

export const INKS = {
  light: { paper: "#ffffff", text: "#1c2128", soft: "#59636e", rule: "#d5dae0", faint: "#f4f6f8", bad: "#b3261e" },
  dark: { paper: "#14171c", text: "#e6e9ee", soft: "#9ba5b1", rule: "#363c46", faint: "#1c2027", bad: "#ff9189" },
};

export function inksOf({ dark }: Look): typeof INKS.light {
  return dark ? INKS.dark : INKS.light;
}

/** The first three have the same widths, so a chart laid out with one fits the others. resvg matches no quoted name. */
const FONT = "Helvetica, Arial, Liberation Sans, DejaVu Sans, sans-serif";

export function themeConfig(look: Look): Config {
  const { paper, text, soft, rule } = inksOf(look);
  return {
    background: paper,
    font: FONT,
    padding: 6,
    view: { stroke: null },
    concat: { spacing: PANEL_GAP },
    mark: { color: soft },
    text: { color: text, fontSize: 11 },
    rule: { color: soft },
    title: { color: text, subtitleColor: soft, fontSize: 12, fontWeight: 600, anchor: "start", subtitleFontSize: 11 },
    header: { labelColor: text, titleColor: text, labelFontSize: 12, labelFontWeight: 600 },
    axis: {
      domainColor: rule,
      tickColor: rule,
      gridColor: rule,
      gridOpacity: 0.55,
      labelColor: soft,
      labelFontSize: 11,
      titleColor: soft,
      titleFontSize: 11.5,
      titleFontWeight: "normal",
      titlePadding: 7,
    },
    legend: {
      orient: "top",
      labelColor: text,
      titleColor: soft,
      labelFontSize: 12,
      labelLimit: Math.min(420, look.width - 60),
      columnPadding: 16,
      symbolOpacity: 1,
    },
  };
}

export const PANEL_GAP = 18;

/** Helvetica's widths, roughly. It errs on the wide side, since a little air does less harm than a clipped label. */
export function textWidth(text: string, fontSize: number): number {
  let ems = 0;
  for (const letter of text) {
    if (/[ijlftrI .,:;[\]()/-]/.test(letter)) ems += 0.32;
    else if (/[mwMW%]/.test(letter) || letter > "\u2e7f") ems += 0.95;
    else ems += /[A-Z]/.test(letter) ? 0.72 : 0.57;
  }
  return ems * fontSize;
}

/** How small panels wrap: as many as fit in a row, and rows as even as can be. `margin` is what each one's axes take. */
export function wrapPanels(look: Look, count: number, sizes: { least: number; most: number; margin: number }) {
  const room = look.width - 30 + PANEL_GAP;
  const fit = Math.max(1, Math.floor(room / (sizes.least + sizes.margin + PANEL_GAP)));
  const columns = Math.ceil(count / Math.ceil(count / fit));
  return { columns, width: Math.min(sizes.most, Math.floor(room / columns) - sizes.margin - PANEL_GAP) };
}

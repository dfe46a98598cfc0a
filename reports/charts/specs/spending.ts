import type { TopLevelSpec } from "vega-lite";
import type { LayeredPanel, Series } from "./series.ts";
import { inksOf, type Look, textWidth, wrapPanels } from "./theme.ts";

/** Each method's evaluations by phase, as shares of its budget. */
export interface SpendingPlot {
  kind: "spending";
  methods: (Series & { note: string; phases: { phase: string; share: number; label: string }[] })[];
}

const BAR_STEP = 19;

export function spendingSpec({ methods }: SpendingPlot, look: Look): TopLevelSpec {
  const inks = inksOf(look);
  const phases = methods.flatMap((method) => method.phases);
  const margin = Math.min(120, Math.max(...phases.map(({ phase }) => textWidth(phase, 11)))) + 12;
  const { columns, width } = wrapPanels(look, methods.length, { least: 150, most: 300, margin });
  const longest = Math.max(1, ...phases.map(({ share }) => share));
  const labelRoom = Math.max(...phases.map(({ label }) => textWidth(label, 11))) + 8;
  const scale = { domain: [0, longest], range: [0, Math.max(40, width - labelRoom)], nice: false };
  const concat = methods.map(({ name, colour, note, phases }): LayeredPanel => {
    const axis = { title: null, domain: false, ticks: false, labelPadding: 6, labelLimit: margin, minExtent: margin };
    const y = { field: "phase", type: "nominal", sort: null, axis } as const;
    const x = (field: string) => ({ field, type: "quantitative", scale, axis: null }) as const;
    const bar = { type: "bar", height: BAR_STEP - 8 } as const;
    return {
      title: { text: name, subtitle: note, limit: width + margin, offset: 6 },
      width,
      height: phases.length * BAR_STEP,
      data: { values: phases.map((phase) => ({ ...phase, budget: 1, end: Math.max(1, phase.share) })) },
      layer: [
        { mark: { ...bar, color: inks.soft, opacity: 0.13 }, encoding: { x: x("budget"), y } },
        { mark: { ...bar, color: colour }, encoding: { x: x("share"), y } },
        { mark: { type: "text", align: "left", dx: 6 }, encoding: { x: x("end"), y, text: { field: "label" } } },
      ],
    };
  });
  return { columns, concat };
}

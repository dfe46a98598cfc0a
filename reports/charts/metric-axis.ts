import { extent } from "../collections.ts";
import { METRIC_FACTS, type Metric } from "../metrics.ts";
import { logAxis } from "./log-axis.ts";

/** The vertical axis for a metric: logarithmic for a divergence, and linear for Neg-LLH, which is signed. */
export function metricAxis(metric: Metric, values: number[], title: string | null) {
  const { resolution } = METRIC_FACTS[metric];
  if (resolution !== undefined) {
    const { place, scale, axis } = logAxis(values, { resolution, decades: 10, ticks: 6 });
    return { place, top: scale.domain[1], y: (field: string) => channel(field, scale, { ...axis, title }) };
  }
  const [least, greatest] = values.length > 0 ? extent(values) : [0, 1];
  const air = 0.06 * (greatest - least) || 0.5;
  const [low, high] = [least - air, greatest + air];
  const scale = { domain: [low, high], nice: false, zero: false };
  return {
    place: (value: number) => Math.min(Math.max(value, low), high),
    top: high,
    y: (field: string) => channel(field, scale, { title, ...linearTicks(low, high, 5) }),
  };
}

function channel<Scale, Axis>(field: string, scale: Scale, axis: Axis) {
  return { field, type: "quantitative", scale, axis } as const;
}

/** Vega would write 0.00000012 and 120,000,000 out in full. */
export function linearTicks(low: number, high: number, tickCount: number): { tickCount: number; format?: string } {
  const size = Math.max(Math.abs(low), Math.abs(high));
  return size >= 1e6 || size < 1e-3 ? { tickCount, format: "~e" } : { tickCount };
}

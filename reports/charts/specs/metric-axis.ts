import { extent } from "../../results/collections.ts";
import { isKl, METRIC_FACTS, type Metric } from "../../results/metrics.ts";
import { logAxis } from "./log-axis.ts";

/** A Neg-LLH this far above the lowest is simply lost, and must not flatten the others. */
export const FAR_NATS = 100;

/** The vertical axis for a metric: logarithmic for a divergence, and linear for Neg-LLH, which is signed. */
export function metricAxis(metric: Metric, values: number[], title: string | null, noise = 0) {
  const { resolution } = METRIC_FACTS[metric];
  const { place, scale, axis } =
    resolution === undefined
      ? linearAxis(values)
      : logAxis(values, { resolution: Math.max(resolution, noise), decades: isKl(metric) ? 8 : 10, ticks: 6 });
  return { place, top: scale.domain[1], y: (field: string) => channel(field, scale, { ...axis, title }) };
}

function linearAxis(values: number[]) {
  const [least, greatest] = values.length > 0 ? extent(values) : [0, 1];
  const [, near] = extent([least, ...values.filter((value) => value <= least + FAR_NATS)]);
  const air = 0.06 * (near - least) || 0.5 + 1e-3 * Math.abs(least);
  let [low, high] = [least - air, near + air];
  let axis: { tickCount?: number; format?: string; values?: number[]; labelExpr?: string } = linearTicks(low, high, 5);
  if (greatest > high) {
    const step =
      [1, 2, 5, 10]
        .map((digit) => digit * 10 ** Math.floor(Math.log10((high - low) / 4)))
        .find((size) => size >= (high - low) / 4) ?? 1;
    [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
    const values = Array.from({ length: Math.round((high - low) / step) + 1 }, (_, i) => low + i * step);
    axis = { ...axis, values, labelExpr: "(datum.index === 1 ? '≥ ' : '') + datum.label" };
  }
  const place = (value: number): number => Math.min(Math.max(value, low), high);
  return { place, scale: { domain: [low, high], nice: false, zero: false }, axis };
}

function channel<Scale, Axis>(field: string, scale: Scale, axis: Axis) {
  return { field, type: "quantitative", scale, axis } as const;
}

/** Vega would write 0.00000012 and 120,000,000 out in full. */
export function linearTicks(low: number, high: number, tickCount: number): { tickCount: number; format?: string } {
  const size = Math.max(Math.abs(low), Math.abs(high));
  return size >= 1e6 || size < 1e-3 ? { tickCount, format: "~e" } : { tickCount };
}

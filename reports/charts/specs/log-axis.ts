import { extent } from "../../results/collections.ts";

/** A log axis that has a place for every value, including zero and below. */
export interface LogAxis {
  /** Where to draw a value: one beyond the axis sits at its end, whose label then says ≤ or ≥. */
  place(value: number): number;
  scale: { type: "log"; domain: [number, number]; nice: false };
  axis: { values: number[]; labelExpr: string };
}

interface Limits {
  /** Smaller values count as zero. */
  resolution?: number;
  /** The axis spans no more powers of ten than this, so that one wild value does not crush the rest. */
  decades?: number;
  ticks?: number;
}

export function logAxis(values: number[], { resolution = 0, decades = 12, ticks = 7 }: Limits = {}): LogAxis {
  const [least, greatest] = extent(values);
  const [leastPositive] = extent(values.filter((value) => value > resolution));
  const smallest = Number.isFinite(leastPositive)
    ? Math.min(Math.max(leastPositive, 1e-280), 1e280)
    : 10 * (resolution || 0.1);
  // Values that count as zero get a tick of their own, well below any true one.
  const pinned = least <= resolution;
  const bottom = Math.floor(Math.log10(pinned ? Math.max(smallest / 3, resolution) : smallest) + 1e-9);
  const top = Math.max(bottom + 1, Math.min(Math.ceil(Math.log10(Math.max(greatest, smallest))), bottom + decades));
  // Either end gives up half a decade when no value is near it.
  const trims = top - bottom >= 2;
  const low = powerOfTen(bottom) * (trims && least > 4 * powerOfTen(bottom) ? 3 : 1);
  const high = powerOfTen(top) * (trims && greatest < 0.25 * powerOfTen(top) ? 0.3 : 1);

  const step = Math.ceil((top - bottom) / (ticks - 1));
  const powers = Array.from({ length: Math.floor((top - bottom) / step) + 1 }, (_, i) => bottom + i * step);
  const shortfall = top - powers[powers.length - 1];
  if (greatest > high) for (const i of powers.keys()) if (i > 0 || !pinned) powers[i] += shortfall;
  const between = top - bottom <= 2 ? powers.map((power) => 3 * powerOfTen(power)) : [];
  const positions = [...powers.map(powerOfTen), ...between]
    .filter((value) => value > 0.99 * low && value < 1.01 * high)
    .sort((a, b) => a - b);
  const compact = bottom < -4 || top > 4;
  const labels = positions.map((value) => {
    const sign = value === low && pinned ? "≤ " : value === high && greatest > high ? "≥ " : "";
    return sign + tickLabel(value, compact);
  });
  return {
    place: (value) => Math.min(Math.max(value, low), high),
    scale: { type: "log", domain: [low, high], nice: false },
    axis: {
      values: positions,
      labelExpr: `${JSON.stringify(labels)}[indexof(${JSON.stringify(positions)}, datum.value)]`,
    },
  };
}

function powerOfTen(power: number): number {
  return Number(`1e${power}`);
}

function tickLabel(value: number, compact: boolean): string {
  const plain = !compact || (value >= 0.01 && value <= 100);
  return plain ? String(Number(value.toPrecision(1))) : value.toExponential(0).replace("+", "").replace("-", "−");
}

/** Round values between two ends, denser as the ends are closer. */
export function logTicks(low: number, high: number): number[] {
  const decades = Math.log10(high / low);
  const digits =
    decades > 3.2 ? [1] : decades > 1.5 ? [1, 3] : decades > 0.7 ? [1, 2, 5] : [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8];
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)); power <= Math.log10(high); power++) {
    ticks.push(...digits.map((digit) => Number(`${digit}e${power}`)));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

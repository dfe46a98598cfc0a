import { maximum } from "../linear-algebra/vector.ts";

export const LOG_TWO_PI = Math.log(2 * Math.PI);

/** log Γ(x) for x > 0, by Stirling's series after shifting x past 15. */
export function logGamma(x: number): number {
  if (!(x > 0)) return Number.NaN;
  let shifted = x;
  let product = 1;
  for (; shifted < 15; shifted++) product *= shifted;
  const r = 1 / (shifted * shifted);
  const series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / shifted;
  return (shifted - 0.5) * Math.log(shifted) - shifted + 0.5 * LOG_TWO_PI + series - Math.log(product);
}

export function logSumExp(x: ArrayLike<number>): number {
  const greatest = maximum(x);
  if (!Number.isFinite(greatest)) return greatest;
  let total = 0;
  for (let i = 0; i < x.length; i++) total += Math.exp(x[i] - greatest);
  return greatest + Math.log(total);
}

import { maximum } from "../linear-algebra/vector.ts";

export const LOG_TWO_PI = Math.log(2 * Math.PI);

/** From here on, five terms of Stirling's series give double precision. */
const STIRLING_FROM = 15;

/** log Γ(x) less (x − ½) log x − x + ½ log 2π. */
function stirlingRemainder(x: number): number {
  const r = 1 / (x * x);
  return (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r / 1188)))) / x;
}

/** log Γ(x) for x > 0, by Stirling's series after shifting x up. */
export function logGamma(x: number): number {
  if (!(x > 0)) return Number.NaN;
  let shifted = x;
  let product = 1;
  for (; shifted < STIRLING_FROM; shifted++) product *= shifted;
  const series = stirlingRemainder(shifted);
  return (shifted - 0.5) * Math.log(shifted) - shifted + 0.5 * LOG_TWO_PI + series - Math.log(product);
}

/** log Γ(x + step) − log Γ(x), for step ≥ 0. Subtracting the two would lose every digit by x = 1e15. */
export function logGammaRatio(x: number, step: number): number {
  if (!(x >= STIRLING_FROM)) return logGamma(x + step) - logGamma(x);
  const series = stirlingRemainder(x + step) - stirlingRemainder(x);
  return step * Math.log(x + step) + ((x - 0.5) * Math.log1p(step / x) - step) + series;
}

export function logSumExp(x: ArrayLike<number>): number {
  const greatest = maximum(x);
  if (!Number.isFinite(greatest)) return greatest;
  let total = 0;
  for (let i = 0; i < x.length; i++) total += Math.exp(x[i] - greatest);
  return greatest + Math.log(total);
}

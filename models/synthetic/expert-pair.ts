import { logGamma } from "../../numerics/distributions/special.ts";
import type { Random } from "../../numerics/random/random.ts";
import type { ExactDensity } from "./exact-model.ts";

/** [1 + (z−μ)ᵀΛ(z−μ)]^(−α) in the plane, with μ = (x, y) and Λ = [[xx, xy], [xy, yy]]. */
export interface PlanarExpert {
  x: number;
  y: number;
  xx: number;
  xy: number;
  yy: number;
}

/** The product of two experts of the same weight α. It shares no code with the family that is fitted to it. */
export function expertPair(first: PlanarExpert, second: PlanarExpert, alpha: number): ExactDensity {
  const nu = 4 * alpha - 2;

  /** The t density that the Feynman parameter w selects, and its weight. */
  function given(w: number) {
    const v = 1 - w;
    const xx = w * first.xx + v * second.xx;
    const xy = w * first.xy + v * second.xy;
    const yy = w * first.yy + v * second.yy;
    const determinant = xx * yy - xy * xy;
    // μ(w) is one Newton step from the origin.
    const slopeX = w * pullX(first, 0, 0) + v * pullX(second, 0, 0);
    const slopeY = w * pullY(first, 0, 0) + v * pullY(second, 0, 0);
    const x = (xy * slopeY - yy * slopeX) / determinant;
    const y = (xy * slopeX - xx * slopeY) / determinant;
    const spread = w * denominator(first, x, y) + v * denominator(second, x, y); // 1 + σ²
    const weight = (2 * Math.PI * Math.exp(-0.5 * nu * Math.log(spread))) / (nu * Math.sqrt(determinant));
    return { x, y, xx, xy, determinant, spread, weight };
  }

  function sample(count: number, rng: Random): Float64Array {
    // log|Λ(w)| is concave and σ² vanishes at both ends, so no weight exceeds the greater end's.
    const bound = Math.max(given(0).weight, given(1).weight);
    const draws = new Float64Array(2 * count);
    for (let i = 0; i < count; ) {
      const share = rng.gamma(alpha);
      const t = given(share / (share + rng.gamma(alpha)));
      if (rng.uniform() * bound > t.weight) continue;
      const stretch = Math.sqrt(t.spread / (2 * rng.gamma(nu / 2)));
      const y = rng.normal() * Math.sqrt(t.xx / t.determinant);
      const x = rng.normal() / Math.sqrt(t.xx) - (t.xy / t.xx) * y;
      draws[2 * i] = t.x + stretch * x;
      draws[2 * i + 1] = t.y + stretch * y;
      i++;
    }
    return draws;
  }

  function evaluate(points: Float64Array, logDensity: Float64Array, gradient: Float64Array | undefined): void {
    for (let i = 0; i < logDensity.length; i++) {
      const x = points[2 * i];
      const y = points[2 * i + 1];
      const a = denominator(first, x, y);
      const b = denominator(second, x, y);
      logDensity[i] = -alpha * Math.log(a * b);
      if (!gradient) continue;
      gradient[2 * i] = -2 * alpha * (pullX(first, x, y) / a + pullX(second, x, y) / b);
      gradient[2 * i + 1] = -2 * alpha * (pullY(first, x, y) / a + pullY(second, x, y) / b);
    }
  }

  return { dim: 2, logNormaliser: Math.log(betaMean((w) => given(w).weight, alpha)), evaluate, sample };
}

const pullX = (e: PlanarExpert, x: number, y: number): number => e.xx * (x - e.x) + e.xy * (y - e.y);
const pullY = (e: PlanarExpert, x: number, y: number): number => e.xy * (x - e.x) + e.yy * (y - e.y);
const denominator = (e: PlanarExpert, x: number, y: number): number =>
  1 + (x - e.x) * pullX(e, x, y) + (y - e.y) * pullY(e, x, y);

/** The mean of f(w) for w ~ Beta(α, α), by tanh-sinh quadrature, which the singular ends do not slow. */
function betaMean(f: (w: number) => number, alpha: number): number {
  const step = 1 / 32;
  let total = 0;
  for (let t = -4; t <= 4; t += step) {
    const logit = Math.PI * Math.sinh(t);
    const w = 1 / (1 + Math.exp(-logit));
    total += f(w) * (w / (1 + Math.exp(logit))) ** alpha * Math.PI * Math.cosh(t) * step;
  }
  return total * Math.exp(logGamma(2 * alpha) - 2 * logGamma(alpha));
}

import { row } from "../linear-algebra/matrix.ts";
import { dot } from "../linear-algebra/vector.ts";
import { Blender } from "./blend.ts";
import type { ProductOfT } from "./product.ts";
import { HEAVY_WEIGHT } from "./residual-block.ts";

/** Nats of rounding error in log q past which no figure can rest on it. */
const MOST_ERROR = 1e-3;

/**
 * Why double precision cannot hold q, if it cannot. Huge weights multiply the rounding error of each expert's log, and
 * narrow q towards the spacing of the numbers around its centre. Every estimator of the normaliser shares those errors,
 * and none of their standard errors shows them.
 */
export function whyTooNarrow(q: ProductOfT): string | undefined {
  if (q.nu < HEAVY_WEIGHT) return undefined;
  const centre = new Blender(q).centre();
  const error = centre ? roundingErrorNear(q, centre) : Infinity;
  if (error < MOST_ERROR) return undefined;
  return `the product is too narrow for double precision: its degrees of freedom are ${q.nu.toPrecision(2)}`;
}

/** Roughly the rounding error of Σ αₖ log(1 + ‖yₖ‖²), where yₖ = Uₖz − bₖ, for z in q's bulk. */
function roundingErrorNear({ experts, alpha }: ProductOfT, z: Float64Array): number {
  let error = 0;
  for (const [k, { factor, offset }] of experts.entries()) {
    const y = offset.map((b, r) => dot(row(factor, r), z) - b);
    const square = dot(y, y) + 1 / alpha[k];
    const errorOfY = Number.EPSILON * Math.sqrt(dot(offset, offset));
    const errorOfSquare = errorOfY * (2 * Math.sqrt(square) + errorOfY);
    error += alpha[k] * (errorOfSquare / (1 + square) + Number.EPSILON * Math.log1p(square));
  }
  return error;
}

import type { Approximation } from "../../fitting/approximation.ts";
import type { Expert } from "../../numerics/product-of-t/expert.ts";
import { ProductOfT } from "../../numerics/product-of-t/product.ts";
import { PoeApproximation } from "../../poe/approximation.ts";

/** q(z) ∝ Π [1 + (z−μₖ)ᵀΛₖ(z−μₖ)]^(−αₖ), to sample, evaluate and normalise. */
export function productOfT(experts: readonly Expert[], alpha: ArrayLike<number>): Approximation {
  return new PoeApproximation(new ProductOfT(experts, alpha));
}

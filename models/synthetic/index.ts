import type { TargetDefinition } from "../definition.ts";
import { funnel, nealFunnel } from "./funnel.ts";
import { gaussian } from "./gaussian.ts";
import { gmm } from "./gmm.ts";
import { gmm40 } from "./gmm40.ts";
import { manyWell } from "./many-well.ts";
import { diamond, tProduct } from "./products.ts";
import { rosenbrock } from "./rosenbrock.ts";
import { sinhArcsinh } from "./sinh-arcsinh.ts";

export const SYNTHETIC_TARGETS: readonly TargetDefinition[] = [
  gmm,
  tProduct,
  diamond,
  funnel,
  rosenbrock,
  sinhArcsinh,
  gaussian,
  nealFunnel,
  manyWell,
  gmm40,
];

import { z } from "zod";
import type { TargetDefinition } from "../definition.ts";
import { exactModel } from "./exact-model.ts";
import { expertPair } from "./expert-pair.ts";

export const tProduct: TargetDefinition = {
  name: "t-product",
  summary: "A product of two t experts in two dimensions, with two modes and no variance",
  options: z.strictObject({}),
  // The paper prints 0.5 above Λ₁'s diagonal and 0.2 below. A quadratic form sees only their mean.
  create: () =>
    exactModel(
      "t-product",
      expertPair({ x: -2, y: -2, xx: 1, xy: 0.35, yy: 1 }, { x: 2, y: 2, xx: 1, xy: 0.1, yy: 1 }, 1),
    ),
};

export const diamond: TargetDefinition = {
  name: "diamond",
  summary: "A product of two crossed t experts in two dimensions, with heavy tails along the axes",
  options: z.strictObject({}),
  create: () =>
    exactModel(
      "diamond",
      expertPair({ x: 0, y: 0, xx: 0.01, xy: 0, yy: 1 }, { x: 0, y: 0, xx: 1, xy: 0, yy: 0.01 }, 1.2),
    ),
};

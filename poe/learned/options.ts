import { z } from "zod";

export const optionsSchema = z.strictObject({
  covers: z
    .enum(["auto", "all", "globals"])
    .default("auto")
    .describe("the product's coordinates; auto is globals for a hierarchy or above 64 dimensions, and otherwise all"),
  rounds: z
    .int()
    .min(1)
    .max(100)
    .default(14)
    .describe("rounds of training and drawing in the first 20,000 evaluations"),
  steps: z.int().min(10).max(100_000).default(320).describe("Adam steps in a round"),
  batch: z.int().min(16).max(4096).multipleOf(4).default(128).describe("points already paid for in one Adam step"),
  lr: z.number().positive().default(0.04).describe("the first round's peak learning rate"),
  count: z.int().min(0).max(500).default(20).describe("random experts at the start, beside three on each axis"),
  grow: z
    .int()
    .min(0)
    .max(16)
    .default(3)
    .describe("Newton steps a round from where the fit is worst; each adds an expert"),
  reverse: z
    .number()
    .nonnegative()
    .default(0.5)
    .describe("the weight of the reverse KL beside the forward KL; above 10 dimensions it falls as 1/D²"),
  fisher: z.number().nonnegative().default(0.3).describe("the weight of the score error beside the forward KL"),
  energy: z.number().nonnegative().default(3e-5).describe("the penalty on experts that cancel each other"),
  temper: z.number().nonnegative().max(10).default(1).describe("how much wider than q the draws reach"),
  tolerance: z.number().nonnegative().default(5e-4).describe("stop once the KL estimated on new draws is below this"),
});

export type LearnedOptions = z.infer<typeof optionsSchema>;

import { z } from "zod";
import { Diverged, type Meter } from "../method.ts";

export const batchOption = z
  .int()
  .min(1)
  .max(100_000)
  .optional()
  .describe("Draws a step (default: 64, or 128 from 50 dimensions; fewer where that would leave under 250 steps)");

export const initOption = z
  .enum(["standard", "warm"])
  .default("standard")
  .describe("Start from N(0, I), or from the charged warm start and in its whitened coordinates");

export const averageOption = z
  .number()
  .min(0)
  .max(1)
  .default(0)
  .describe("The share of the steps, at the end, whose iterates are averaged");

/** The batch that was asked for, or else the paper's as far as the budget allows. */
export function batchFor({ dim, budget }: { dim: number; budget: number }, given?: number): number {
  return Math.min(budget, given ?? Math.min(dim < 50 ? 64 : 128, Math.max(4, Math.floor(budget / 250))));
}

/** The steps that the rest of the budget pays for. A short last batch is noisy, so it is taken only to avoid real waste. */
export function stepsLeft(meter: Meter, batch: number): number {
  const leftOver = meter.remaining % batch;
  return Math.floor(meter.remaining / batch) + (leftOver > 0.05 * meter.budget ? 1 : 0);
}

const PATIENCE = 50;

/**
 * The policy for rejected points. They are left out of their batch. A step with none left, or whose update is not
 * finite, is skipped. A fit has diverged when it skips 50 steps in a row, or all of them.
 */
export class Skips {
  count = 0;
  private inARow = 0;
  private steps = 0;

  /** Takes the reason for skipping this step, or nothing when it was taken. */
  note(reason: string | undefined, isLast: boolean): void {
    this.steps++;
    this.inARow = reason ? this.inARow + 1 : 0;
    if (!reason) return;
    this.count++;
    if (this.inARow === PATIENCE || (isLast && this.count === this.steps)) {
      throw new Diverged(`${reason} for ${this.inARow} steps in a row, up to step ${this.steps}`);
    }
  }
}

export const ALL_REJECTED = "the target rejected every draw";

import { z } from "zod";
import type { InputFile } from "../../platform/files/bytes.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { wheelVersion } from "../../platform/native/wheels.ts";
import { findDrawsFiles } from "../draws/files.ts";
import type { Program } from "./program.ts";

/** How long NUTS may take when nobody asked for it. */
const NUTS_SECONDS = 300;

/** Where a Stan target's reference draws are to come from. */
export type DrawsPlan =
  | { from: "posteriordb" | "file"; files: InputFile[] }
  | { from: "nuts"; program: Program; seconds: number }
  | { from: "nowhere"; why: string };

export const DRAWS_OPTION = z
  .string()
  .transform((text) => (/^(nuts|none|posteriordb)$/i.test(text) ? text.toLowerCase() : text))
  .optional()
  .describe('reference draws: a Stan CSV, a pattern such as "out_*.csv", "nuts" or "none"');

/** The plan for the option `draws`. NUTS needs the model's program. */
export function planDraws(draws: string | undefined, program: () => Program | string): DrawsPlan {
  if (draws === "none") return { from: "nowhere", why: "draws=none was given" };
  if (draws === "posteriordb") throw new InputError("draws=posteriordb is for the posteriors of posteriordb");
  if (draws !== undefined && draws !== "nuts") return { from: "file", files: findDrawsFiles(draws) };
  const found = program();
  if (typeof found === "string") return { from: "nowhere", why: found };
  return { from: "nuts", program: found, seconds: draws === "nuts" ? Infinity : NUTS_SECONDS };
}

/** What a plan adds to its target's fingerprint. */
export function planParts(plan: DrawsPlan): (string | Uint8Array)[] {
  if (plan.from === "nuts") return [plan.program.text, wheelVersion("stanli"), String(plan.seconds)];
  return plan.from === "nowhere" ? [] : plan.files.map((file) => file.bytes);
}

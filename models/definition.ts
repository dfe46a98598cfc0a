import type { z } from "zod";
import type { Model } from "./target.ts";

/** A target written in code: a built-in synthetic one, or a plug-in's. */
export interface TargetDefinition<Options = Record<string, unknown>> {
  readonly name: string;
  /** One line for `poebench list`. */
  readonly summary: string;
  /** A strict object. Each option has a description and a default. */
  readonly options: z.ZodType<Options>;
  create(options: Options): Model;
}

import { z } from "zod";
import type { AnyMethod, DrawsStep, Method, Step } from "../../fitting/method.ts";
import type { TargetDefinition } from "../../models/definition.ts";
import { type Density, densityModel } from "../../models/density.ts";
import type { Heuristic } from "../../poe/experts/heuristic.ts";

/** What a plug-in adds. */
export interface Plugin<Added extends AnyMethod = AnyMethod> {
  heuristics?: readonly Heuristic[];
  methods?: readonly Added[];
  targets?: readonly TargetDefinition[];
}

type OptionsOf<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;

interface Named<Shape extends z.ZodRawShape> {
  /** What `-m`, `-t` or `poe[experts=…]` calls it. */
  name: string;
  /** One line for `poebench list`. */
  summary?: string;
  /** A zod object whose fields have defaults and descriptions. */
  options?: z.ZodObject<Shape>;
}

/** A misspelt option must be refused and not dropped, so every schema is made strict. */
function strict<Shape extends z.ZodRawShape>(options: z.ZodObject<Shape> | undefined): z.ZodObject {
  if (options !== undefined && typeof options?.strict !== "function") {
    throw new TypeError("options must be a zod object, as in z.object({ spread: z.number().default(1) })");
  }
  return (options ?? z.object({})).strict() as z.ZodObject;
}

/** The default export of a plug-in file. */
export function definePlugin(plugin: Plugin<Method>): Plugin<Method>;
export function definePlugin(plugin: Plugin): Plugin;
// Again, since `ReturnType` and a use as a callback take the last overload. So does `defineMethod`.
export function definePlugin(plugin: Plugin<Method>): Plugin<Method>;
export function definePlugin(plugin: Plugin): Plugin {
  return plugin;
}

/** A way to place the experts of `poe`. */
export function defineHeuristic<Shape extends z.ZodRawShape>(
  heuristic: Named<Shape> & Pick<Heuristic<OptionsOf<Shape>>, "place">,
): Heuristic {
  return { summary: "", ...heuristic, options: strict(heuristic.options) } as Heuristic;
}

type MethodDefinition<Shape extends z.ZodRawShape, Yielded extends Step | DrawsStep> = Named<Shape> &
  Pick<Method<OptionsOf<Shape>, Yielded>, "fit" | "unsupported">;

/** A method. Its `fit` sees the target only through the meter, and yields each approximation that it reaches. */
export function defineMethod<Shape extends z.ZodRawShape>(method: MethodDefinition<Shape, Step>): Method;
/** A method that yields its draws so far, in place of an approximation. */
export function defineMethod<Shape extends z.ZodRawShape>(method: MethodDefinition<Shape, Step | DrawsStep>): AnyMethod;
export function defineMethod<Shape extends z.ZodRawShape>(method: MethodDefinition<Shape, Step>): Method;
export function defineMethod<Shape extends z.ZodRawShape>(
  method: MethodDefinition<Shape, Step | DrawsStep>,
): AnyMethod {
  return { summary: "", ...method, options: strict(method.options) } as AnyMethod;
}

/** A target whose log density is written in TypeScript or JavaScript. */
export function defineTarget<Shape extends z.ZodRawShape>(
  target: Named<Shape> & { density(options: OptionsOf<Shape>): Density },
): TargetDefinition {
  if (typeof target.density !== "function") throw new TypeError(`the target "${target.name}" has no density()`);
  return {
    name: target.name,
    summary: target.summary ?? "",
    options: strict(target.options),
    create: (options) => densityModel(target.name, target.density(options as OptionsOf<Shape>)),
  };
}

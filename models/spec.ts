import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import { didYouMean, InputError } from "../platform/messages/input-error.ts";
import { formatSpec, type OptionValue, readSpec } from "./spec-syntax.ts";

export { formatSpec, type OptionValue };

/** A target or a method as the user names it: `bam[batch=32]`. */
export interface Spec {
  name: string;
  options: Record<string, OptionValue>;
}

/** The most cells in one sweep, and so the most points in one grid. */
export const MOST_CELLS = 1_000_000;

/** Reads `name[option=value,…]`. An option given a list is a grid: one spec comes back for each combination. */
export function parseSpec(text: string): Spec[] {
  const { name, options } = readSpec(text);
  const axes = [...options].map(([key, value]) => ({ key, values: Array.isArray(value) ? value : [value] }));
  const size = axes.reduce((product, { values }) => product * values.length, 1);
  if (size > MOST_CELLS) {
    const [points, limit] = [size, MOST_CELLS].map((count) => count.toLocaleString("en-US"));
    throw new InputError(`the grid for ${name} has ${points} points, and the limit is ${limit}`);
  }
  let grid: Spec["options"][] = [{}];
  for (const { key, values } of axes)
    grid = grid.flatMap((point) => values.map((value) => ({ ...point, [key]: value })));
  return grid.map((point) => ({ name, options: point }));
}

/** The names that an object schema accepts, seen through any transform. */
function optionNames(schema: z.ZodType): string[] {
  if ("shape" in schema) return Object.keys(schema.shape as object);
  return "in" in schema ? optionNames(schema.in as z.ZodType) : [];
}

function inAnyCase(given: string, known: readonly string[]): string | undefined {
  return known.includes(given) ? given : known.find((name) => name.toLowerCase() === given.toLowerCase());
}

/** What the user must have meant by a value that the schema refused: `WARM` for "warm", or 2024 for a file "2024". */
function repair(issue: z.core.$ZodIssue, value: unknown): unknown {
  if (issue.code === "invalid_value") return inAnyCase(String(value), issue.values.map(String));
  if (issue.code === "invalid_type" && issue.expected === "string" && !Array.isArray(value)) return String(value);
  return undefined;
}

function explain(issue: z.core.$ZodIssue, given: Record<string, unknown>, known: string[], owner: string): string {
  if (issue.code === "unrecognized_keys") {
    const [key] = issue.keys;
    const choices = known.length > 0 ? `; its options are ${known.join(", ")}` : ", which has no options";
    return `unknown option "${key}" for ${owner}${didYouMean(key, known) || choices}`;
  }
  if (issue.path.length === 0) return `${owner}: ${issue.message}`;
  const key = String(issue.path[0]);
  const value = given[key];
  if (value === undefined) return `${owner} needs the option "${key}"`;
  const start = `bad value ${JSON.stringify(value)} for option "${key}" of ${owner}`;
  if (issue.code === "invalid_value") {
    const values = issue.values.map(String);
    return `${start}: expected one of ${values.join(", ")}${didYouMean(String(value), values)}`;
  }
  const hint = /^[\d.e-]+(,\s*[\d.e-]+)+$/.test(String(value)) ? `; a grid is written ${key}=[${value}]` : "";
  return `${start}: ${issue.message.replace(/^(Invalid input|Too small|Too big): /, "")}${hint}`;
}

/** Checks options against a schema and fills in its defaults. `owner` names the method or target in messages. */
export function parseOptions<Options>(
  schema: z.ZodType<Options>,
  given: Record<string, unknown>,
  owner: string,
): Options {
  const known = optionNames(schema);
  const options: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(given)) {
    const name = inAnyCase(key, known) ?? key;
    if (Object.hasOwn(options, name)) throw new InputError(`option "${name}" of ${owner} is given twice`);
    options[name] = value;
  }
  const first = schema.safeParse(options);
  if (first.success) return first.data;
  for (const issue of first.error.issues) {
    const key = String(issue.path[0]);
    if (issue.path.length === 1 && Object.hasOwn(options, key))
      options[key] = repair(issue, options[key]) ?? options[key];
  }
  const second = schema.safeParse(options);
  if (second.success) return second.data;
  throw new InputError(explain(second.error.issues[0], options, known, owner));
}

/** The name, then in alphabetical order each option that could not be left out. `parseSpec` reads it back. */
export function specLabel(name: string, options: object, schema?: z.ZodType): string {
  let kept = Object.entries(options).filter(([, value]) => value !== undefined);
  const whole = schema?.safeParse(Object.fromEntries(kept));
  if (schema && whole?.success) {
    for (const [key] of kept) {
      const fewer = kept.filter(([other]) => other !== key);
      if (isDeepStrictEqual(schema.safeParse(Object.fromEntries(fewer)).data, whole.data)) kept = fewer;
    }
  }
  kept.sort(([a], [b]) => (a < b ? -1 : 1));
  return formatSpec({ name, options: Object.fromEntries(kept) });
}

/** A label with every path cut down to its file's name. Seeds use it, so that moving a model changes no number. */
export function withoutFolders(label: string): string {
  const cut = (text: string): string => text.replace(/^.*[\\/]/s, "");
  const cutValue = (value: OptionValue): OptionValue =>
    Array.isArray(value) ? value.map(cutValue) : typeof value === "string" ? cut(value) : value;
  const [{ name, options }] = parseSpec(label);
  const entries = Object.entries(options).map(([key, value]) => [key, cutValue(value)]);
  return formatSpec({ name: cut(name), options: Object.fromEntries(entries) });
}

import { compareMethods, compareRows } from "../harness/compare/compare.ts";
import {
  COMPARED_METRICS,
  type CompareSettings,
  type Comparison,
  DEFAULT_SETTINGS,
} from "../harness/compare/comparison.ts";
import { toJson } from "../harness/records/record.ts";
import { type Row, readRows } from "../harness/records/row.ts";
import { parseOptions, parseSpec, type Spec, specLabel } from "../models/spec.ts";
import { didYouMean, InputError } from "../platform/messages/input-error.ts";
import { terminalOf } from "../reports/tables/text.ts";
import { comparisonMarkdown, comparisonText } from "../reports/text/comparison.ts";

interface CompareFlags {
  method?: string[];
  metric?: string[];
  threshold?: string;
  alpha?: string;
  strict?: boolean;
  format?: string;
}

const RENDERERS = {
  text: (comparison: Comparison) => comparisonText(comparison, terminalOf(process.stdout)),
  json: toJson,
  markdown: comparisonMarkdown,
};

export async function compare(basePath: string, newPath: string | undefined, flags: CompareFlags): Promise<void> {
  const render = RENDERERS[oneOf("--format", flags.format ?? "text", ["text", "json", "markdown"] as const)];
  const settings = settingsOf(flags);
  const methods = (flags.method ?? []).flatMap(parseSpec);
  if (flags.method && methods.length !== 2) {
    throw new InputError(`pairing takes two methods, the base and then the new, not ${methods.length}: -m A -m B`);
  }
  if (!flags.method && newPath === undefined) {
    throw new InputError("give a second run to compare with, or two methods of this one: -m A -m B");
  }
  const warn = (message: string): void => console.error(`warning: ${message}`);
  const base = readRows(basePath, warn);
  const next = newPath === undefined ? base : readRows(newPath, warn);
  let comparison: Comparison;
  if (flags.method) {
    const [first, second] = [await labelIn(base, methods[0]), await labelIn(next, methods[1])];
    comparison = compareMethods({ rows: base, method: first }, { rows: next, method: second }, settings);
  } else {
    comparison = compareRows(base, next, settings);
  }
  console.log(render(comparison));
  if (comparison.regression) process.exitCode = 1;
}

function settingsOf({ metric, threshold, alpha, strict = false }: CompareFlags): CompareSettings {
  return {
    threshold: threshold === undefined ? DEFAULT_SETTINGS.threshold : share("--threshold", threshold, Infinity),
    alpha: alpha === undefined ? DEFAULT_SETTINGS.alpha : share("--alpha", alpha, 0.5),
    metrics: metric && [...new Set(metric.map((name) => oneOf("--metric", name, COMPARED_METRICS)))],
    strict,
  };
}

/** Reads 0.1 or 10%. A bare 10 is refused: taken at its word, it would open the gate without anyone noticing. */
function share(flag: string, text: string, most: number): number {
  const [, digits, percent] = /^(\d*\.?\d+(?:e-?\d+)?)\s*(%?)$/.exec(text.trim()) ?? [];
  const value = Number(digits) / (percent ? 100 : 1);
  if (Number.isFinite(value) && value <= most && (percent || value < 1)) return value;
  const range = most < Infinity ? ` up to ${100 * most}%` : "";
  throw new InputError(`${flag} takes a share${range}, written as 0.05 or 5%, not "${text}"`);
}

function oneOf<Choice extends string>(flag: string, given: string, choices: readonly Choice[]): Choice {
  const plain = (name: string): string => name.toLowerCase().replaceAll("-", "");
  const choice = choices.find((name) => plain(name) === plain(given));
  if (choice) return choice;
  throw new InputError(`${flag} takes ${choices.join(", ")}, not "${given}"${didYouMean(given, choices)}`);
}

/** The label under which the rows hold a method, whatever the user's letter case, order of options or defaults. */
async function labelIn(rows: Row[], { name, options }: Spec): Promise<string> {
  const labels = [...new Set(rows.map((row) => row.method))];
  const typed = specLabel(name, options);
  const found = labels.includes(typed) ? typed : labels.find((label) => label.toLowerCase() === typed.toLowerCase());
  if (found) return found;
  const { METHODS } = await import("../harness/catalogue/methods.ts");
  const method = METHODS.find((known) => known.name === name.toLowerCase());
  return method ? specLabel(method.name, parseOptions(method.options, options, method.name), method.options) : typed;
}

import { InputError } from "../../platform/messages/input-error.ts";
import { buildAdvice } from "./build.ts";
import type { Program } from "./program.ts";

/** How stanli's messages, which quote the compiler's own terms, show each feature. */
const FEATURES: [RegExp, string][] = [
  [/Tuple/, "tuples"],
  [/Complex|_complex\b/, "complex numbers"],
  [/JacobianPE/, "jacobian +="],
  [/Stochastic(Row|Column)/, "stochastic matrices"],
];

/** What a message says that stanli lacks. Undefined when it is about a fault in the program or its data. */
export function missingFeature(message: string): string | undefined {
  const clause = /\bstanli [\w ]+: ([^\n]*?(?:unsupported|not supported|runtime-control region)[^\n]*)/.exec(
    message,
  )?.[1];
  if (clause === undefined) return undefined;
  const called = /\bfunction (?!Fn)(\w+)/.exec(clause)?.[1];
  if (called) return `the function ${called}`;
  return (
    FEATURES.find(([pattern]) => pattern.test(clause))?.[1] ?? `something that it uses (${clause.split(" | ")[0]})`
  );
}

/** A valid program that stanli cannot run. */
export class StanliGap extends InputError {
  readonly feature: string;

  constructor(program: Program, feature: string) {
    super(
      `${program.name} is valid Stan, but the built-in interpreter, stanli, lacks ${feature}. ${buildAdvice(program)}`,
    );
    this.feature = feature;
  }
}

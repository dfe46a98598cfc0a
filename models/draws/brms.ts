import { InputError } from "../../platform/messages/input-error.ts";

/** Far enough into a file to hold its header. */
const HEAD_LENGTH = 2 ** 20;

/** A variable of the programs that brms writes, and what its columns are called once brms has renamed them. */
const RENAMED = [
  { variable: "b", column: /^b_(?!Intercept$)\w/ },
  { variable: "sd_1", column: /^sd_\w+__\w/ },
];

/** Refuses draws that brms has renamed. The order of a renamed vector's entries is known only to the fitted object. */
export function refuseRenamed(text: string, name: string, variables: ReadonlySet<string>): void {
  const telling = RENAMED.filter(({ variable }) => variables.has(variable));
  if (telling.length === 0) return;
  const words = new Set(
    text
      .slice(0, HEAD_LENGTH)
      .replace(/^#.*/gm, "")
      .match(/\b[a-z]\w*/gi),
  );
  for (const { variable, column } of telling) {
    const renamed = !words.has(variable) && [...words].find((word) => column.test(word) && !variables.has(word));
    if (!renamed) continue;
    throw new InputError(
      `${name} has brms's names, such as ${renamed}, where the program has ${variable}; give Stan's own CSV files, ` +
        `which brm(..., backend = "cmdstanr", output_dir = "draws") leaves in that folder: --draws 'draws/*.csv'`,
    );
  }
}

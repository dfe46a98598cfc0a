import { basename } from "node:path";
import { type Matrix, row } from "../../numerics/linear-algebra/matrix.ts";

/**
 * Readers know a Stan CSV's layout by its `method`. Pathfinder's is the one for independent draws from an
 * approximation, resampled or not: "variational" would make the first row a mean, and "sample" would claim MCMC.
 */
const LAYOUT = "pathfinder";

export interface StanTable {
  model: string;
  /** Stan's version, when it is known. */
  stan?: string;
  /** What made the draws. Each becomes a comment, with `poebench_` before its name. */
  facts: Record<string, string | number | boolean>;
  /** Spelt `a.1.2`. */
  columns: readonly string[];
  values: Matrix;
  logP: Float64Array;
  logQ: Float64Array;
}

function spell(value: number): string {
  if (Number.isFinite(value)) return String(value);
  return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
}

/** Readers split a comment at "=" and expect one line. */
const inComment = (value: unknown): string => String(value).replaceAll("=", ":").replace(/\s+/g, " ");

/** The file's lines. Numbers keep every digit, so that a simplex still sums to 1. */
export function* stanCsvLines({ model, facts, columns, values, logP, logQ }: StanTable): Generator<string> {
  yield "# Approximate draws by poebench, in the layout of Stan's Pathfinder\n";
  yield `# model = ${model}\n# method = ${LAYOUT}\n#   num_draws = ${values.rows}\n#   num_paths = 1\n`;
  for (const [name, value] of Object.entries(facts)) yield `# poebench_${name} = ${inComment(value)}\n`;
  yield `${["lp_approx__", "lp__", ...columns].join()}\n`;
  for (let i = 0; i < values.rows; i++) yield `${[logQ[i], logP[i], ...row(values, i)].map(spell).join()}\n`;
}

/** CmdStanPy 2 reads a CSV only when this file lies beside it. */
export const configPathOf = (csv: string): string => csv.replace(/(\.csv)?$/i, "_config.json");

export function stanConfig({ model, stan, facts, values }: StanTable, csv: string): string {
  const [major, minor, patch] = /^(\d+)\.(\d+)\.(\d+)/.exec(stan ?? "")?.slice(1) ?? ["", "", ""];
  const config = {
    stan_major_version: major,
    stan_minor_version: minor,
    stan_patch_version: patch,
    model_name: model,
    method: { value: LAYOUT, [LAYOUT]: { num_draws: values.rows, num_paths: 1 } },
    output: { file: basename(csv) },
    poebench: facts,
  };
  return `${JSON.stringify(config, null, 2)}\n`;
}

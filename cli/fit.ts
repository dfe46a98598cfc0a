import { once } from "node:events";
import { existsSync } from "node:fs";
import { Catalogue } from "../harness/catalogue/catalogue.ts";
import { evaluationsIn } from "../harness/config/schema.ts";
import { DEFAULT_BUDGET, DEFAULT_METHOD } from "../harness/fit/fit-target.ts";
import { checkOutputs, isStream, writeOutput } from "../harness/fit/outputs.ts";
import { fitPosterior, type PosteriorFit, type PosteriorRequest } from "../harness/fit/posterior.ts";
import { configPathOf, stanConfig, stanCsvLines } from "../harness/fit/stan-csv.ts";
import { bundlePlugins } from "../harness/plug-ins/bundle.ts";
import { parseSpec, type Spec } from "../models/spec.ts";
import { InputError } from "../platform/messages/input-error.ts";
import { notice } from "../platform/messages/notice.ts";
import { summarise } from "./fit-summary.ts";
import { configOf } from "./run.ts";

const DEFAULT_SAMPLES = 4000;
const MOST_SAMPLES = 1_000_000;

interface FitFlags {
  method?: string[];
  budget?: string;
  seed?: string;
  output?: string;
  samples?: string;
  resample?: boolean;
  save?: string;
  data?: string;
  draws?: string;
  posteriordb?: string;
  backend?: string;
  plugin?: string[];
}

function theOne<Item>(items: Item[], given: string, what: string): Item {
  if (items.length === 1) return items[0];
  throw new InputError(`"${given}" is ${items.length} ${what}, and fit takes one; "poebench run" compares several`);
}

function sampleCount(given: string | undefined): number {
  const count = evaluationsIn(given ?? DEFAULT_SAMPLES);
  if (Number.isInteger(count) && count >= 1 && count <= MOST_SAMPLES) return count;
  throw new InputError(`--samples: expected a whole number from 1 to 1,000,000, not "${given}"`);
}

/** The target's spec, with `--data` and `--draws` as its options and the options' names in lower case. */
function withFiles({ name, options }: Spec, flags: FitFlags): Spec {
  if (/^\d+$/.test(flags.draws ?? "") && !existsSync(flags.draws ?? "")) {
    throw new InputError(`--draws names a file of reference draws; for ${flags.draws} draws, give --samples`);
  }
  const merged = { ...options };
  for (const key of ["data", "draws"] as const) {
    const spelt = Object.keys(options).find((other) => other.toLowerCase() === key);
    if (spelt && flags[key] !== undefined) throw new InputError(`${key} is given twice: in brackets and as --${key}`);
    const value = spelt ? options[spelt] : flags[key];
    if (spelt) delete merged[spelt];
    if (value !== undefined) merged[key] = value;
  }
  return { name, options: merged };
}

async function requestOf(spec: Spec, flags: FitFlags): Promise<PosteriorRequest> {
  const { budget, seed, backend, posteriordb, plugin = [], method = [DEFAULT_METHOD] } = flags;
  const given = Object.entries({ budget, seed, backend }).filter(([, value]) => value !== undefined);
  const config = configOf(Object.fromEntries(given) as Record<string, string>);
  const count = sampleCount(flags.samples);
  const bundles = await bundlePlugins(plugin);
  const catalogue = await Catalogue.open({ bundles, extensions: [], posteriordb, backend: config.backend });
  return {
    method: catalogue.method(theOne(method.flatMap(parseSpec), method.join(" "), "methods")),
    source: theOne(await catalogue.targets(spec), spec.name, "targets"),
    budget: evaluationsIn(budget ?? DEFAULT_BUDGET),
    seed: config.seed ?? 1,
    count,
    resampled: flags.resample === true,
    scored: !/^none$/i.test(String(spec.options.draws ?? "none")),
  };
}

/** Undefined when the fit broke down, which is no fault in the input. */
function attempt(request: PosteriorRequest): PosteriorFit | undefined {
  try {
    return fitPosterior(request);
  } catch (error) {
    // By name, since a plug-in may have its own copy of the class.
    if (!(error instanceof Error && ["Diverged", "AllPointsRejected"].includes(error.name))) throw error;
    console.error(`error: ${request.method.label} failed, and nothing was written: ${error.message}`);
    process.exitCode = 1;
    return undefined;
  }
}

export async function fit(target: string, flags: FitFlags): Promise<void> {
  const { output, save } = flags;
  const spec = withFiles(theOne(parseSpec(target), target, "targets"), flags);
  const request = await requestOf(spec, flags);
  const csv = output === "-" ? undefined : output;
  const config = csv === undefined || isStream(csv) ? undefined : configPathOf(csv);
  const inputs = [spec.name, spec.options.data, spec.options.draws, ...(flags.plugin ?? [])].map(String);
  const outputs = [csv, config, save].filter((path) => path !== undefined);
  checkOutputs(outputs, inputs.filter(existsSync));

  if (process.stderr.isTTY) notice(`Fitting ${request.method.label} to ${request.source.label}`);
  const posterior = attempt(request);
  if (!posterior) return;
  const { table, saved, warnings } = posterior;
  if (csv !== undefined) writeOutput(csv, stanCsvLines(table));
  if (csv !== undefined && config !== undefined) writeOutput(config, [stanConfig(table, csv)]);
  if (save !== undefined) writeOutput(save, [`${JSON.stringify(saved)}\n`]);
  if (output === "-") {
    for (const line of stanCsvLines(table)) if (!process.stdout.write(line)) await once(process.stdout, "drain");
  }
  (output === "-" ? console.error : console.log)(summarise(request, posterior));
  for (const warning of warnings) console.error(`warning: ${warning}`);
  if (output === undefined) console.error("No draws were written: give -o draws.csv");
  else if (csv !== undefined) console.error(`Draws: ${csv}`);
  if (save !== undefined) console.error(`Approximation: ${save}`);
}

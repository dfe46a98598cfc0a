import { existsSync } from "node:fs";
import { Catalogue } from "../harness/catalogue/catalogue.ts";
import { FILE_KEYS, optionFor, refuseUnusedFileKeys } from "../harness/config/file-keys.ts";
import { configOfFlags } from "../harness/config/flags.ts";
import { type Config, evaluationsIn } from "../harness/config/schema.ts";
import { DEFAULT_BUDGET, DEFAULT_METHOD } from "../harness/fit/fit-target.ts";
import { methodSource } from "../harness/fit/method-source.ts";
import type { PosteriorRequest } from "../harness/fit/posterior.ts";
import { parseSpec, type Spec } from "../models/spec.ts";
import { InputError } from "../platform/messages/input-error.ts";

const DEFAULT_SAMPLES = 4000;
const MOST_SAMPLES = 1_000_000;

export interface FitFlags {
  method?: string[];
  budget?: string;
  seed?: string;
  output?: string;
  samples?: string;
  resample?: boolean;
  columns?: string[];
  json?: string;
  initsOut?: string;
  chains?: string;
  save?: string;
  data?: string;
  init?: string;
  includePath?: string[];
  draws?: string;
  posteriordb?: string;
  backend?: string;
  plugin?: string[];
}

function theOne<Item>(items: Item[], given: string, what: string): Item {
  if (items.length === 1) return items[0];
  throw new InputError(`"${given}" is ${items.length} ${what}, and fit takes one; "poebench run" compares several`);
}

export function countIn(flag: string, given: string | number, most: number): number {
  const count = evaluationsIn(given);
  if (Number.isInteger(count) && count >= 1 && count <= most) return count;
  throw new InputError(`${flag}: expected a whole number from 1 to ${most.toLocaleString("en-US")}, not "${given}"`);
}

/** The target's spec, with the flags that name its files as options, and those options' names in lower case. */
function withFiles({ name, options }: Spec, config: Config): Spec {
  if (/^\d+$/.test(config.draws ?? "") && !existsSync(config.draws ?? "")) {
    throw new InputError(`--draws names a file of reference draws; for ${config.draws} draws, give --samples`);
  }
  const merged = { ...options };
  for (const key of FILE_KEYS) {
    const spelt = Object.keys(options).find((other) => other.toLowerCase() === key);
    if (spelt && config[key] !== undefined) throw new InputError(`${key} is given twice: in brackets and as --${key}`);
    const value = spelt ? options[spelt] : optionFor(key, config);
    if (spelt) delete merged[spelt];
    if (value !== undefined) merged[key] = value;
  }
  return { name, options: merged };
}

/** What the flags ask for, and the target's spec with its files. No native code runs. */
export async function requestOf(target: string, flags: FitFlags): Promise<{ request: PosteriorRequest; spec: Spec }> {
  const {
    budget,
    seed,
    backend,
    data,
    draws,
    init,
    includePath,
    posteriordb,
    plugin = [],
    method = [DEFAULT_METHOD],
  } = flags;
  const config = configOfFlags({ budget, seed, backend, data, draws, init, includePath });
  const spec = withFiles(theOne(parseSpec(target), target, "targets"), config);
  const count = countIn("--samples", flags.samples ?? DEFAULT_SAMPLES, MOST_SAMPLES);
  const bundles = plugin.length > 0 ? await (await import("../harness/plug-ins/bundle.ts")).bundlePlugins(plugin) : [];
  const catalogue = await Catalogue.open({ bundles, extensions: [], posteriordb, backend: config.backend });
  refuseUnusedFileKeys([spec], { init, "include-path": includePath }, catalogue.definitions);
  const chosen = catalogue.method(theOne(method.flatMap(parseSpec), method.join(" "), "methods"));
  if (flags.save !== undefined && chosen.method.release) {
    throw new InputError(`--save cannot keep a fit of ${chosen.label}, which lives in Python; write its draws with -o`);
  }
  const request = {
    source: methodSource(chosen, evaluationsIn(budget ?? DEFAULT_BUDGET)),
    target: theOne(await catalogue.targets(spec), spec.name, "targets"),
    seed: config.seed ?? 1,
    count,
    resampled: flags.resample === true,
  };
  return { request, spec };
}

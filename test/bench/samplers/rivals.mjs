// Stan's own NUTS and Pathfinder, and nutpie, on a posterior of posteriordb. All of them evaluate it with stanli.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { openDatabase } from "../../../dist/models/posteriordb/open.js";
import { findPosterior } from "../../../dist/models/posteriordb/posterior.js";
import { messageBuffer, messageIn, stanli } from "../../../dist/models/stan/stanli.js";
import { readText } from "../../../dist/platform/files/text.js";
import { outputOf, secondsOf, sourceOf } from "../measuring.mjs";

export const CHAINS = 4;
export const DRAWS = 1000;
const WARMUP = 1000;
// Places in stanli's options, as 32-bit words, and among its sampler's columns.
const OPTION = { words: 16, seed: 0, chains: 1, warmup: 3, samples: 4, saveWarmup: 9, threads: 14 };
const COLUMN = { width: 7, leapfrogSteps: 4 };
const METRIC_OPTIONS_BYTES = 48;
/** The seed of `transformed data`, the threads of a chain, and no fast mathematics. */
const MODEL_OPTIONS = Int32Array.of(1, 1, 0);

function call(signature, ...args) {
  const message = messageBuffer();
  const result = stanli().bind(signature)(...args, message, message.length);
  if (signature.startsWith("int") ? result !== 0 : !result) throw new Error(messageIn(message));
  return result;
}

/** A posterior's texts, its `target` for poebench's methods, and its `handle` for Stan's. */
export async function loadPosterior(name) {
  const database = openDatabase();
  const { model_name, data_name } = await findPosterior(database, name);
  const program = readText(await database.find(`models/stan/${model_name}.stan`));
  const data = readText(await database.find(`data/data/${data_name}.json.zip`));
  const { target } = (await sourceOf(`${name}[draws=none]`)).load();
  const handle = call(
    "void *stanli_model_new_from_stan_with_opts(const char *, const char *, void *, void *, size_t)",
    program,
    data,
    MODEL_OPTIONS,
  );
  return { program, data, target, handle };
}

/** Stan's default run. Its gradients are its leapfrog steps, warm-up included. */
export function stanNuts({ handle, target: { dim } }, seed) {
  const options = new Int32Array(OPTION.words);
  stanli().bind("void stanli_sample_opts_init(void *)")(options);
  const settings = { seed, chains: CHAINS, warmup: WARMUP, samples: DRAWS, saveWarmup: 1, threads: 1 };
  for (const [name, value] of Object.entries(settings)) options[OPTION[name]] = value;
  const rows = CHAINS * (WARMUP + DRAWS);
  const [all, columns] = [new Float64Array(rows * dim), new Float64Array(rows * COLUMN.width)];
  const metric = Buffer.alloc(METRIC_OPTIONS_BYTES);
  stanli().bind("void stanli_metric_opts_init(void *)")(metric);
  call(
    `int stanli_sample_multi_metric(void *, void *, void *, int, ${"void *, ".repeat(10)}size_t)`,
    ...[handle, options, metric, 0, all, columns],
    ...new Array(7).fill(null),
  );
  return {
    draws: all.filter((_, at) => Math.floor(at / dim) % (WARMUP + DRAWS) >= WARMUP),
    gradients: columns.reduce(
      (total, value, at) => total + (at % COLUMN.width === COLUMN.leapfrogSteps ? value : 0),
      0,
    ),
  };
}

/** Draws from Stan's single-path Pathfinder at its defaults, with their log density under its Gaussian. */
export function stanPathfinder({ handle, target: { dim } }, seed, count) {
  // The first draws are those that chose the iterate, and would flatter it.
  const chosenBy = 25;
  const total = chosenBy + count;
  const [points, logDensity] = [new Float64Array(total * dim), new Float64Array(total)];
  call(
    "int stanli_run_pathfinder(void *, uint32_t, int, int, void *, void *, void *, void *, void *, void *, void *, size_t)",
    ...[handle, seed, 1, total, points, null, logDensity, new Float64Array(4), null, null],
  );
  return { points: points.subarray(chosenBy * dim), logDensity: logDensity.subarray(chosenBy) };
}

/**
 * nutpie's default run for each seed, all in one process of `POEBENCH_PYTHON`. A run's `seconds` are those of sampling,
 * and `processSeconds` those of the whole process.
 */
export function nutpie({ program, data }, metric, seeds, cores = 1) {
  const folder = mkdtempSync(join(tmpdir(), "poebench-nutpie-"));
  try {
    const [programFile, dataFile, out] = ["model.stan", "data.json", "draws"].map((name) => join(folder, name));
    writeFileSync(programFile, program);
    writeFileSync(dataFile, data);
    const command = [
      ...[process.env.POEBENCH_PYTHON ?? "python3", fileURLToPath(new URL("run_nutpie.py", import.meta.url))],
      ...[stanli().path, programFile, dataFile, out, "--metric", metric, "--seeds", ...seeds],
      ...["--chains", CHAINS, "--draws", DRAWS, "--cores", cores],
    ].map(String);
    let printed;
    const processSeconds = secondsOf(() => {
      printed = outputOf(command).trim().split("\n");
    });
    return seeds.map((seed, i) => {
      const draws = new Float64Array(new Uint8Array(readFileSync(`${out}.${seed}`)).buffer);
      return { ...JSON.parse(printed[i]), draws, processSeconds };
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

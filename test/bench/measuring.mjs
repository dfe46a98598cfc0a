// What the benchmarks of speed share.
import { spawnSync } from "node:child_process";
import { cpus } from "node:os";
import { Catalogue } from "../../dist/harness/catalogue/catalogue.js";
import { openDatabase } from "../../dist/models/posteriordb/open.js";
import { resolveTargets } from "../../dist/models/resolve.js";
import { parseSpec } from "../../dist/models/spec.js";
import { gemm } from "../../dist/numerics/linear-algebra/blas.js";
import { Random } from "../../dist/numerics/random/random.js";
import { median } from "../../dist/numerics/statistics/descriptive.js";
import { readText } from "../../dist/platform/files/text.js";

export const GARCH = "garch-garch11";

export const sourceOf = async (spec) => (await resolveTargets(parseSpec(spec)[0]))[0];
export const methodOf = (spec) => new Catalogue().method(parseSpec(spec)[0]);

export async function garchTexts() {
  const database = openDatabase();
  const text = async (path) => readText(await database.find(path));
  return { program: await text("models/stan/garch11.stan"), data: await text("data/data/garch.json.zip") };
}

export const medianOf = (items, pick) => median(items.map(pick));
export const figure = (value, digits = 3) => `${Number(value.toPrecision(digits))}`;

export function secondsOf(work) {
  const began = performance.now();
  work();
  return (performance.now() - began) / 1000;
}

/** The floating-point operations a second of a large GEMM, at its best of several calls. */
export function gemmRate(Precision = Float64Array) {
  const n = 768;
  const rng = new Random("gemm");
  const [A, B, C] = [0, 1, 2].map(() => ({
    rows: n,
    cols: n,
    data: Precision.from({ length: n * n }, () => rng.normal()),
  }));
  return (2 * n ** 3) / Math.min(...Array.from({ length: 12 }, () => secondsOf(() => gemm(C, A, B))));
}

export function verdict(holds, text) {
  console.log(`\n${holds ? "ok" : "MISSED"}: ${text}`);
  if (!holds) process.exitCode = 1;
}

/** A command line that runs on the last core alone, where `taskset` exists. */
export function onOneCore(command) {
  const pinned = ["taskset", "-c", `${cpus().length - 1}`];
  return spawnSync(pinned[0], [...pinned.slice(1), "true"]).status === 0 ? [...pinned, ...command] : command;
}

/** The output of a command that must succeed. */
export function outputOf([program, ...args], options = {}) {
  const run = spawnSync(program, args, { encoding: "utf8", maxBuffer: 2 ** 28, ...options });
  if (run.status !== 0) throw new Error(`${[program, ...args].join(" ")} failed:\n${run.error ?? run.stderr}`);
  return run.stdout;
}

/** Prints a Markdown table's head, under the machine's name, and returns a printer of its rows. */
export function startTable(...headings) {
  const printRow = (...cells) => console.log(`| ${cells.join(" | ")} |`);
  console.log(`${cpus()[0].model.trim()}, ${cpus().length} cores, Node ${process.versions.node}\n`);
  printRow(...headings);
  console.log(`|${"---|".repeat(headings.length)}`);
  return printRow;
}

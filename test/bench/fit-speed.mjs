// The default `fit` beside Stan's default NUTS and nutpie: each a whole process on one core, all evaluating with stanli.
//   POEBENCH_PYTHON=PYTHON_WITH_NUTPIE node test/bench/fit-speed.mjs [--seed N] [--no-nutpie] [SUITE | POSTERIOR]...
// With no name it takes the hierarchical suite. An effective draw is the least bulk or tail ESS, over the unconstrained
// coordinates, of the 4,000 draws that each delivers. It exits with 1 if either line below is missed.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { chainDiagnostics, worstDiagnostics } from "../../dist/numerics/mcmc/diagnostics.js";
import { mean } from "../../dist/numerics/statistics/descriptive.js";
import { defaultFit, targetsOf } from "./fit-runs.mjs";
import { figure, onOneCore, outputOf, secondsOf, startTable } from "./measuring.mjs";
import { CHAINS, loadPosterior, nutpie } from "./samplers/rivals.mjs";

/** Seconds an effective draw, as a share of Stan's; and the longest run, in seconds or else as a multiple of Stan's. */
const LINE = { share: 1 / 3, seconds: 3, times: 2 };

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { seed: { type: "string", default: "1" }, "no-nutpie": { type: "boolean", default: false } },
});
const { seed } = flags;
const folder = mkdtempSync(join(tmpdir(), "poebench-fit-speed-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
const [programFile, dataFile, drawsFile] = ["model.stan", "data.json", "draws"].map((name) => join(folder, name));

const timed = (script, ...args) =>
  secondsOf(() => outputOf(onOneCore([process.execPath, fileURLToPath(new URL(script, import.meta.url)), ...args])));

async function runAll(name) {
  const posterior = await loadPosterior(name);
  const { dim } = posterior.target;
  writeFileSync(programFile, posterior.program);
  writeFileSync(dataFile, posterior.data);
  const run = (seconds, draws) => ({ seconds, ess: worstDiagnostics(chainDiagnostics(draws, CHAINS, dim)).minEss });

  // The command prints a summary. Its draws come from a second, untimed fit with the same seed.
  const fitSeconds = timed("../../dist/cli/main.js", "fit", programFile, "--data", dataFile, "--seed", seed, "-j", "1");
  const { points, verdict } = await defaultFit(programFile, { data: dataFile, seed });
  const stanSeconds = timed("samplers/run-stan.mjs", programFile, dataFile, String(dim), seed, drawsFile);
  const [ofNutpie] = flags["no-nutpie"] ? [] : nutpie(posterior, "diagonal", [seed]);
  return {
    fit: { ...run(fitSeconds, points.data), grade: verdict.grade },
    stan: run(stanSeconds, new Float64Array(new Uint8Array(readFileSync(drawsFile)).buffer)),
    nutpie: ofNutpie && run(ofNutpie.processSeconds, ofNutpie.draws),
  };
}

const cell = (run) => (run ? `${figure(run.seconds)} s, ${Math.round(run.ess).toLocaleString("en-US")}` : "");
const ratio = (a, b) => a.seconds / a.ess / (b.seconds / b.ess);
const printRow = startTable("Posterior", "Verdict", "fit: time, ESS", "Stan", "nutpie", "fit / Stan", "fit / nutpie");
const results = [];
for (const name of targetsOf(positionals.length > 0 ? positionals : ["hierarchical"])) {
  const { fit, stan, nutpie } = await runAll(name);
  results.push({ name, fit, stan, nutpie });
  printRow(
    name,
    fit.grade,
    ...[fit, stan, nutpie].map(cell),
    ...[stan, nutpie].map((rival) => (rival ? figure(ratio(fit, rival), 2) : "")),
  );
}

const geometricMean = (rival) => Math.exp(mean(results.map((runs) => Math.log(ratio(runs.fit, runs[rival])))));
const slow = results.filter(({ fit, stan }) => fit.seconds > Math.max(LINE.seconds, LINE.times * stan.seconds));
console.log(`\nSeconds an effective draw, geometric mean: ${figure(geometricMean("stan"), 2)} of Stan's (at most 1/3)`);
if (!flags["no-nutpie"]) {
  console.log(
    `${figure(geometricMean("nutpie"), 2)} of nutpie's, whose time includes Python's start and a Python callback for each gradient`,
  );
}
console.log(`Longer than both 3 s and twice Stan's time: ${slow.map(({ name }) => name).join(", ") || "none"}`);
if (!(geometricMean("stan") <= LINE.share) || slow.length > 0) process.exitCode = 1;

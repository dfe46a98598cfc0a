// The verdict of the default `fit`, and the b2 of the draws that it delivers against the shipped ground truth.
//   node test/bench/fit-accuracy.mjs [--seeds 1,2,3] [--limit SECONDS] [-j CORES] [--shard I/N] [SUITE | POSTERIOR]...
// With no name it takes every posterior that has ground truth. It exits with 1 if a trusted result has b2 above 0.03,
// or, for the hierarchical suite, if in any seed more than one result is not trusted with b2 under 0.01.
import { parseArgs } from "node:util";
import { squaredBiasOfChains, testFunctionsOfSummary } from "../../dist/harness/scoring/squared-bias.js";
import { readSummaries } from "../../dist/models/posteriordb/summary-file.js";
import { defaultFit, targetsOf } from "./fit-runs.mjs";
import { figure, startTable } from "./measuring.mjs";

const LINE = { close: 0.01, wrong: 0.03, misses: 1 };
/** The chains get this share of the limit, which leaves the rest for loading and for the checks. */
const SAMPLING_SHARE = 0.9;

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seeds: { type: "string", default: "1" },
    limit: { type: "string", default: "120" },
    jobs: { type: "string", short: "j", default: "1" },
    shard: { type: "string", default: "1/1" },
  },
});
const known = readSummaries().flatMap(({ status, posterior }) => (status === "passed" ? [posterior] : []));
const [shard, shards] = flags.shard.split("/").map(Number);
const targets = (positionals.length > 0 ? targetsOf(positionals) : known).filter((_, i) => i % shards === shard - 1);
const limit = Number(flags.limit);

async function judge(name, seed) {
  const began = performance.now();
  const timeout = `${Math.ceil(SAMPLING_SHARE * limit)}s`;
  const { model, points, verdict, evaluations } = await defaultFit(name, { seed, timeout, jobs: flags.jobs });
  const seconds = (performance.now() - began) / 1000;
  return {
    grade: seconds > limit ? "late" : verdict.grade,
    b2: squaredBiasOfChains(testFunctionsOfSummary(model.summary().moments), points.data).value,
    evaluations: Object.values(evaluations).reduce((a, b) => a + b),
    seconds,
  };
}

const printRow = startTable("Posterior", "Seed", "Verdict", "b2", "Evaluations", "Seconds");
const totals = [];
for (const seed of flags.seeds.split(",")) {
  const trusted = [];
  for (const name of targets) {
    if (!known.includes(name)) {
      printRow(name, seed, "no ground truth", "", "", "");
      continue;
    }
    try {
      const { grade, b2, evaluations, seconds } = await judge(name, seed);
      printRow(name, seed, grade, figure(b2, 2), evaluations.toLocaleString("en-US"), figure(seconds, 2));
      if (grade === "good") trusted.push(b2);
    } catch (error) {
      printRow(name, seed, `failed: ${error.message.split("\n")[0]}`, "", "", "");
    }
  }
  const close = trusted.filter((b2) => b2 < LINE.close).length;
  const wrong = trusted.filter((b2) => !(b2 <= LINE.wrong)).length;
  totals.push(
    `Seed ${seed}: ${trusted.length} of ${targets.length} trusted; of those, ${close} have b2 under ${LINE.close} ` +
      `and ${wrong} above ${LINE.wrong}; the largest is ${figure(Math.max(0, ...trusted), 2)}`,
  );
  if (wrong > 0 || (positionals.join() === "hierarchical" && targets.length - close > LINE.misses))
    process.exitCode = 1;
}
console.log(`\n${totals.join("\n")}`);

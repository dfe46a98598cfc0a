// However a sweep is run or killed, its numbers are those of an undisturbed one. Run `npm run build` first.
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { cellId, readRun } from "../../dist/harness/records/store.js";
import { Random } from "../../dist/numerics/random/random.js";
import { canRunSlurm, startSlurm } from "../support/slurm.mjs";
import { scratch, startRun, verdict } from "./sweep-runs.mjs";

const KILLS = 20;
const SWEEP = "-t funnel -t gmm -m bam -m advi[lr=0.01] -m laplace --budget 200 -r 40".split(" ");

function numbersIn(...folders) {
  const records = folders.flatMap((folder) => readRun(join(scratch, folder)).records);
  const numbers = ({ status, metrics, approximation, trace }) => [
    status,
    metrics,
    approximation,
    trace.map(({ kl }) => kl),
  ];
  return records.map((record) => [cellId(record.cell), numbers(record)]).sort(([a], [b]) => a.localeCompare(b));
}

await startRun([...SWEEP, "-j", "1", "-o", "plain"]).ended;
const expected = numbersIn("plain");
verdict(expected.length === 240, `-j 1: ${expected.length} cells`);
const same = (what, ...folders) =>
  verdict(isDeepStrictEqual(numbersIn(...folders), expected), `${what}: the same numbers`);

const rng = new Random("kills");
const doneAtKill = [];
for (let kill = 0; kill < KILLS; kill++) {
  const { child, ended } = startRun([...SWEEP, "-j", "2", "-o", "killed"]);
  const strike = (longest) => setTimeout(() => child.kill("SIGKILL"), longest * rng.uniform());
  // One kill in four lands during start-up, and the rest among the cells.
  if (kill % 4 === 0) strike(700);
  else child.stderr.on("data", (text) => /^\[\d/m.test(text) && strike(40));
  if ((await ended).status === null) doneAtKill.push(numbersIn("killed").length);
}
verdict(
  doneAtKill.length === KILLS && doneAtKill.at(-1) < expected.length,
  `killed with these cells done: ${doneAtKill.join(" ")}`,
);
await startRun([...SWEEP, "-o", "killed"]).ended;
same(`after ${KILLS} kills`, "killed");

await startRun([...SWEEP, "-j", "2", "-o", "two"]).ended;
same("-j 2", "two");
for (const i of [1, 2, 3]) await startRun([...SWEEP, "-j", "1", "--shard", `${i}/3`, "-o", `shard${i}`]).ended;
same("three shards", "shard1", "shard2", "shard3");

if (canRunSlurm) {
  const slurm = await startSlurm();
  await startRun([...SWEEP, "--slurm", "-j", "2", "-o", "slurm"], slurm.env).ended;
  await slurm.stop();
  same("Slurm", "slurm");
} else {
  console.log("skip Slurm: it needs slurmctld, slurmd and root");
}

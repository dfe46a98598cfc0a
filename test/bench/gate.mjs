// Measures `compare` on real fits: its false alarms when only the seed changes, and how often it catches a fault.
// Usage: npm run build && node test/bench/gate.mjs [FOLDER]. An interrupted measurement resumes from FOLDER.
import { join } from "node:path";
import { compareRows } from "../../dist/harness/compare/compare.js";
import { runSweep } from "../../dist/harness/library/run-sweep.js";
import { median } from "../../dist/numerics/statistics/descriptive.js";

const RERUNS = 20;
const TARGETS = ["funnel", "gmm"];
const METHODS = ["poe", "advi", "bam", "realnvp"];
const folder = process.argv[2] ?? "results/gate";

function run(seed, method) {
  console.error(`seed ${seed} of ${RERUNS}`);
  const output = join(folder, `seed-${seed}`);
  return runSweep({ target: TARGETS, method, budget: 20_000, repeats: 5, seed, jobs: 1, output });
}

const healthy = (rows) => rows.filter((row) => METHODS.includes(row.method));

/** The run as it would be, were the fault in the method's own code. */
const withFault = (rows, method) =>
  rows.flatMap((row) => {
    if (row.method.startsWith(`${method}[`)) return [{ ...row, method }];
    return row.method !== method && METHODS.includes(row.method) ? [row] : [];
  });

const base = await run(0, METHODS);
const rate = median(base.filter((row) => row.method === "realnvp").map((row) => row["diagnostics.lr"]));
const faults = { poe: "poe[eta=1]", realnvp: `realnvp[lr=${rate / 100}]` };
const reruns = [];
for (let seed = 1; seed <= RERUNS; seed++) reruns.push(await run(seed, [...METHODS, ...Object.values(faults)]));
const clean = [base, ...reruns.map(healthy)];

const alarms = (from) => clean.filter((to) => to !== from && compareRows(from, to).regression).length;
const everyPair = clean.reduce((total, from) => total + alarms(from), 0);
console.log(`false alarms: ${alarms(base)} of ${RERUNS} reruns; ${everyPair} of all ${RERUNS * (RERUNS + 1)} pairs`);

for (const [method, fault] of Object.entries(faults)) {
  const catches = (from, rows) =>
    compareRows(from, withFault(rows, method)).lines.some((line) => line.method === method && line.verdict === "worse");
  const caught = clean.map((from, i) => reruns.filter((rows, j) => i !== j + 1 && catches(from, rows)).length);
  const total = caught.reduce((a, b) => a + b);
  console.log(`${fault}: caught in ${caught[0]} of ${RERUNS} reruns; ${total} of all ${RERUNS * RERUNS} pairs`);
}

const fits = [base, ...reruns].flat();
console.log(`${fits.length} fits, of which ${fits.filter((row) => row.status !== "ok").length} failed or were unsound`);

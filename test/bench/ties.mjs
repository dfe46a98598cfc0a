// Measures the tables' ties on real fits: how often one method, run under two sets of seeds, is told from itself.
// Usage: npm run build && node test/bench/ties.mjs [FOLDER [SEED]]. An interrupted measurement resumes from FOLDER.

import { runSweep } from "../../dist/harness/library/run-sweep.js";
import { readRows } from "../../dist/harness/records/row.js";
import { Random } from "../../dist/numerics/random/random.js";
import { groupBy } from "../../dist/reports/results/collections.js";
import { METRICS } from "../../dist/reports/results/metrics.js";
import { rank } from "../../dist/reports/results/ranking.js";
import { entryKey } from "../../dist/reports/results/results.js";
import { summarise } from "../../dist/reports/results/summary.js";

const SPLITS = 2000;
const rng = new Random("ties");

/** Deals each entry's repeats at random into two sides of `size`, and ranks the two as if they were rivals. */
function report(name, rows, size) {
  const entries = [
    ...groupBy(
      rows.filter((row) => row.status === "ok"),
      entryKey,
    ).values(),
  ];
  const shares = METRICS.flatMap((metric) => {
    const usable = entries.filter((own) => own.length >= 2 * size && own.every((row) => metric in row));
    // Neg-LLH takes KL's ranking.
    if (usable.length === 0 || metric === "negLlh") return [];
    const sides = Array.from({ length: SPLITS }, (_, i) => {
      const keyed = usable[i % usable.length].map((row) => [rng.uniform(), row]);
      const dealt = keyed.sort((a, b) => a[0] - b[0]).map(([, row]) => row);
      return [dealt.slice(0, size), dealt.slice(size, 2 * size)];
    });
    const outcomes = summarise(sides.flat(), metric);
    const apart = sides.filter((_, i) => rank(outcomes.slice(2 * i, 2 * i + 2), metric).includes("behind"));
    return [`${metric} ${((100 * apart.length) / SPLITS).toFixed(1)}%`];
  });
  console.log(`${name}, ${size} a side: ${shares.join(", ")}`);
}

const fresh = await runSweep({
  target: ["funnel", "gmm", "rosenbrock", "gaussian[dim=5]"],
  method: ["poe", "advi", "bam", "realnvp"],
  budget: 4000,
  repeats: 16,
  seed: Number(process.argv[3] ?? 1),
  jobs: 1,
  output: process.argv[2] ?? "results/ties",
});
for (const size of [1, 2, 3, 5, 8]) report("fresh fits", fresh, size);
for (const [name, sizes] of Object.entries({ paper: [1, 2], "paper-strict": [1, 2] })) {
  for (const size of sizes) report(name, readRows(`results/reference/${name}.jsonl`), size);
}

// Whole cells and commands against the limits that poebench sets itself. It exits 1 when one is not met.
// Usage: npm run bench:limits -- [FILTER]

import { createMeter } from "../../dist/harness/cell/meter.js";
import { Random } from "../../dist/numerics/random/random.js";
import { builtFile } from "../../dist/platform/installation.js";
import { figure, GARCH, gemmRate, medianOf, methodOf, outputOf, secondsOf, sourceOf } from "./measuring.mjs";
import { recordsOf, startRun, verdict } from "./sweep-runs.mjs";

const BUDGET = 320_000;
const METHODS = ["poe", "advi", "bam", "realnvp"];
const FIFTY = "poe[count=400,candidates=3500000,scale=28,beta=0.4,iterations=20,sampler=dirichlet,clip=0]";

const cells = (target, method, budget, ...rest) =>
  recordsOf(["-t", target, "-m", method, "--budget", `${budget}`, ...rest]);

async function stan() {
  const { target } = (await sourceOf(GARCH)).load();
  for (const name of ["advi", "bam", "poe"]) {
    let inStan = 0;
    const evaluate = (...buffers) => {
      inStan += secondsOf(() => target.evaluate(...buffers));
    };
    const { method, options } = methodOf(name);
    const { meter } = createMeter({ dim: target.dim, evaluate }, BUDGET);
    const whole = secondsOf(() => Array.from(method.fit(meter, new Random("limits"), options)));
    verdict(whole <= 1.25 * inStan, `${name} on garch11 takes ${figure(whole / inStan)}× its Stan evaluations`);
  }
}

function fifty() {
  const rate = gemmRate();
  const [{ cost, diagnostics }] = cells("sinh-arcsinh", FIFTY, BUDGET, "--accounting", "paper");
  const { experts, iterations, batch } = diagnostics;
  // Only the scores and their Gram matrix count as work. The time is the whole fit's, with placement and draws.
  const operations = iterations * batch * 50 * experts * (2 * 50 + experts);
  const share = operations / cost.seconds / rate;
  verdict(
    share >= 0.5,
    `poe in 50-D, ${experts} experts: ${figure(cost.seconds)} s, ${figure(100 * share, 2)}% of dgemm`,
  );
  verdict(cost.peakMemoryMb <= 1024, `with 3.5 million candidates it peaks at ${cost.peakMemoryMb} MB`);
}

function scoring() {
  for (const [target, repeats] of Object.entries({ funnel: 3, "eight-schools": 3, "sinh-arcsinh": 1, [GARCH]: 1 })) {
    for (const method of [...METHODS, "poe-learned"]) {
      // A short cell that is first in its process is mostly V8's compilation, so those get the middle one of three.
      const costs = cells(target, method, BUDGET, "-r", `${repeats}`).map((record) => record.cost);
      const cost = costs.sort((a, b) => a.scoringSeconds / a.seconds - b.scoringSeconds / b.seconds)[repeats >> 1];
      const share = cost.scoringSeconds / cost.seconds;
      const times = `${figure(cost.scoringSeconds, 2)} s to ${figure(cost.seconds, 2)} s, in ${cost.peakMemoryMb} MB`;
      verdict(
        share <= 0.3 && cost.peakMemoryMb <= 1024,
        `scoring ${method} on ${target} adds ${Math.round(100 * share)}%: ${times}`,
      );
    }
  }
}

function growth() {
  for (const method of [...METHODS, "poe-learned"]) {
    const [small, large] = [1, 10].map((times) => cells("sinh-arcsinh[dim=5]", method, times * BUDGET)[0].cost);
    const time = (large.seconds + large.scoringSeconds) / (small.seconds + small.scoringSeconds);
    const memory = large.peakMemoryMb / small.peakMemoryMb;
    verdict(
      time <= 11 && memory <= 2,
      `ten times the budget costs ${method} ${figure(time, 2)}× the time and ${figure(memory, 2)}× the memory`,
    );
  }
}

function learned() {
  for (const [dim, most] of [
    [2, 5],
    [10, 5],
    [50, 45],
  ]) {
    // With no tolerance it cannot stop early, and this target costs next to nothing.
    const [{ cost }] = cells(`sinh-arcsinh[dim=${dim}]`, "poe-learned[tolerance=0]", 20_000);
    verdict(cost.seconds <= most, `poe-learned takes ${figure(cost.seconds, 2)} s at D = ${dim}`);
  }
}

async function jobs() {
  const sweep = ["quick", "--budget", `${BUDGET}`, "-r", "6"];
  const seconds = [];
  for (const count of [1, 2]) {
    const run = await startRun([...sweep, "-j", `${count}`, "-o", `jobs-${count}`]).ended;
    if (run.status !== 0) throw new Error(`the sweep exited with ${run.status}`);
    seconds.push(run.seconds);
  }
  const [one, two] = seconds;
  verdict(one / two >= 1.8, `-j 2 is ${figure(one / two)}× -j 1: ${figure(two)} s against ${figure(one)} s`);
}

function help() {
  // Node reads that file of certificates before it runs any program.
  const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
  const once = () => secondsOf(() => outputOf([process.execPath, builtFile("cli/main"), "--help"], { env }));
  const ms = 1000 * medianOf(Array.from({ length: 15 }), once);
  verdict(ms < 150, `--help answers in ${Math.round(ms)} ms`);
}

for (const check of [stan, fifty, scoring, growth, learned, jobs, help]) {
  if (check.name.includes(process.argv[2] ?? "")) await check();
}

// Whether our two methods ever end far worse than a Gaussian: their ELBOs beside warm BaM's, on every Stan program in some
// folders that has a NAME.data.json beside it. A difference of ELBOs is one of reverse KLs, and needs no ground truth.
// Usage: node test/bench/tails.mjs FOLDER... [--match PATTERN] [--budget 20000] [--seed 1] [--limit 5] [--dim 5000] [--keep FILE]
// A program is left out above --dim dimensions, or if its gradients alone would take over --limit seconds of processor time for one fit.
// With --keep, each fit's result is added to FILE, and those already there are not run again.
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { parseArgs } from "node:util";
import { createMeter } from "../../dist/harness/cell/meter.js";
import { Random } from "../../dist/numerics/random/random.js";
import { estimateMean } from "../../dist/numerics/statistics/descriptive.js";
import { programsIn } from "./fit-runs.mjs";
import { figure, methodOf, sourceOf, startTable, verdict } from "./measuring.mjs";

const RIVAL = "bam[init=warm]";
const OURS = ["triangular", "poe-learned"];
/** As many as scoring takes. */
const DRAWS = 2500;
const TIMED = 40;
const MOST_NATS = 1;

const text = (fallback) => ({ type: "string", default: fallback });
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    match: text(""),
    budget: text("20000"),
    seed: text("1"),
    limit: text("5"),
    dim: text("5000"),
    keep: text(""),
  },
});
const dataOf = (program) => program.replace(/\.stan$/, ".data.json");

const processorSeconds = () => process.cpuUsage().user / 1e6;

/** The target, unless its first gradients near the origin are too slow. */
async function affordableTarget(program) {
  const { target } = (await sourceOf(`${program}[data=${dataOf(program)}]`)).load();
  if (target.dim > flags.dim) throw new Error(`left out: it has ${target.dim} dimensions`);
  const points = new Random("timing").normals(new Float64Array(TIMED * target.dim)).map((x) => 0.1 * x);
  const [, seconds] = [0, 1].map(() => {
    const began = processorSeconds();
    createMeter(target, TIMED).meter.evaluate(points);
    return ((processorSeconds() - began) * flags.budget) / TIMED;
  });
  if (seconds > flags.limit) throw new Error(`left out: a fit's gradients would take ${figure(seconds, 2)} s`);
  return target;
}

/** The ELBO of one fit. A single rejected draw makes it −∞, as it does in scoring. */
function measure(target, name, spec) {
  const began = processorSeconds();
  const { method, options } = methodOf(spec);
  const { meter } = createMeter(target, Number(flags.budget));
  let last;
  for (last of method.fit(meter, new Random("tails", name, spec, flags.seed), options));
  const q = last.approximation();
  const quick = q.normaliser(new Random("normaliser"), "quick");
  const normaliser = quick.status === "sound" ? quick : q.normaliser(new Random("normaliser"), "full");
  if (normaliser.status === "unsound") throw new Error(normaliser.reason);
  const points = q.sample(DRAWS, new Random("judge"), "quick");
  const logP = createMeter(target, DRAWS).meter.logDensity(points);
  const logWeights = q.evaluate(points).logDensity.map((logQ, n) => logP[n] - logQ + normaliser.value);
  const { value, se } = estimateMean(logWeights.filter(Number.isFinite));
  const rejected = logWeights.filter((weight) => !Number.isFinite(weight)).length;
  return { dim: q.dim, elbo: value, se, rejected, seconds: processorSeconds() - began };
}

const kept = flags.keep && existsSync(flags.keep) ? readFileSync(flags.keep, "utf8").trim().split("\n") : [];
const known = new Map(kept.map((line) => JSON.parse(line)));

const elboOf = ({ error, rejected, elbo }) => (error || rejected > 0 ? -Infinity : elbo);
const whyInfinite = ({ error, rejected }) => error ?? `−∞: ${rejected} draws rejected`;

const programs = positionals
  .flatMap(programsIn)
  .map(({ files }) => files.program)
  .filter((path) => new RegExp(flags.match).test(path));
const printRow = startTable("Program", "D", "BaM's ELBO", ...OURS.map((name) => `${name}, less BaM's`));
const worse = [];
let compared = 0;
for (const program of programs) {
  const name = basename(program, ".stan");
  let target;
  async function resultOf(spec) {
    const key = [program, spec, flags.budget, flags.seed].join(" ");
    if (known.has(key)) return known.get(key);
    target ??= affordableTarget(program);
    const result = await target
      .then((loaded) => measure(loaded, name, spec))
      .catch(({ message }) => ({ error: message.split("\n")[0] }));
    if (flags.keep) appendFileSync(flags.keep, `${JSON.stringify([key, result])}\n`);
    return result;
  }
  const rival = await resultOf(RIVAL);
  if (elboOf(rival) === -Infinity) {
    printRow(name, rival.dim ?? "", whyInfinite(rival), "", "");
    continue;
  }
  compared++;
  const cells = [];
  for (const spec of OURS) {
    const ours = await resultOf(spec);
    const gain = elboOf(ours) - rival.elbo;
    if (!(gain >= -MOST_NATS)) worse.push(`${spec} on ${name}`);
    cells.push(
      gain === -Infinity ? whyInfinite(ours) : `${figure(gain)} ± ${figure(Math.hypot(ours.se, rival.se), 1)}`,
    );
  }
  printRow(name, rival.dim, figure(rival.elbo, 6), ...cells);
}
const claim = `on the ${compared} of ${programs.length} programs where BaM's ELBO is finite, neither method's is over ${MOST_NATS} nat lower`;
verdict(compared > 0 && worse.length === 0, [claim, ...worse].join("\n  but "));

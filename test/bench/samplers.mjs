// nuts and pathfinder against Stan's own and nutpie. Run `npm run build` first; `low-rank`, `triangular` and `nutpie` need nutpie.
// Usage: node test/bench/samplers.mjs diagonal|low-rank|triangular|nutpie|pathfinder|time [POSTERIOR…]
import { createMeter } from "../../dist/harness/cell/meter.js";
import { evaluateAll } from "../../dist/models/target.js";
import { chainDiagnostics } from "../../dist/numerics/mcmc/diagnostics.js";
import { Random } from "../../dist/numerics/random/random.js";
import { mean, median } from "../../dist/numerics/statistics/descriptive.js";
import { figure, GARCH, methodOf, secondsOf, startTable, verdict } from "./measuring.mjs";
import { CHAINS, DRAWS, loadPosterior, nutpie, stanNuts, stanPathfinder } from "./samplers/rivals.mjs";

const POSTERIORS = [
  "GLM_Poisson_Data-GLM_Poisson_model",
  "dugongs_data-dugongs_model",
  "kidiq-kidscore_momiq",
  "sblrc-blr",
  "arK-arK",
  "mesquite-logmesquite",
  "eight_schools-eight_schools_noncentered",
  "surgical_data-surgical_model",
  "rats_data-rats_model",
  "radon_mn-radon_variable_intercept_centered",
];
/** Those on which nuts[metric=triangular] meets nutpie. */
const HIERARCHIES = [
  GARCH,
  "rats_data-rats_model",
  "radon_mn-radon_variable_intercept_centered",
  "GLMM_data-GLMM1_model",
  "radon_all-radon_hierarchical_intercept_centered",
  "Mh_data-Mh_model",
];
const SEEDS = [1, 2, 3];
const PATHS = 100;
const ELBO_DRAWS = 200;
/** A budget that no run here reaches. */
const AMPLE = 1e9;

const geometricMean = (values) => Math.exp(mean(values.map(Math.log)));

function fitted(spec, target, seed, budget = AMPLE) {
  const { method, options } = methodOf(spec);
  const { meter, ledger } = createMeter(target, budget);
  let last;
  for (last of method.fit(meter, new Random("samplers", seed), options));
  return { last, gradients: ledger.charged, phases: ledger.phases };
}

/** Gradients, warm-up included, over the least bulk ESS of any coordinate: the geometric mean of some runs. */
const costOf = (runs, dim) =>
  geometricMean(
    runs.map(({ draws, gradients }) => gradients / Math.min(...chainDiagnostics(draws, CHAINS, dim).bulkEss)),
  );

async function compareNuts(names, metric, rival, runRival, bound) {
  const printRow = startTable("Posterior", "D", rival, `\`nuts[metric=${metric}]\``, "Ratio");
  const ratios = [];
  for (const name of names) {
    const posterior = await loadPosterior(name);
    const { dim } = posterior.target;
    const runs = SEEDS.map((seed) => {
      const spec = `nuts[metric=${metric},chains=${CHAINS},draws=${DRAWS}]`;
      const { last, gradients } = fitted(spec, posterior.target, seed);
      return { draws: last.draws(), gradients };
    });
    const [theirs, ours] = [costOf(runRival(posterior), dim), costOf(runs, dim)];
    ratios.push(ours / theirs);
    printRow(name, dim, figure(theirs), figure(ours), (ours / theirs).toFixed(2));
  }
  const ratio = geometricMean(ratios);
  verdict(ratio <= bound, `${ratio.toFixed(2)}× the gradients per effective draw of ${rival}; the bound is ${bound}`);
}

/** Both sides are charged for as many draws as give an ESS of 4,000, and once for what came before the draws. */
async function compareTriangular(names) {
  const printRow = startTable(
    "Posterior",
    "D",
    "nutpie, diagonal",
    "nutpie, low rank",
    "`nuts[metric=triangular]`",
    "Ratio",
  );
  const ratios = [];
  for (const name of names) {
    const posterior = await loadPosterior(name);
    const { dim } = posterior.target;
    const toEnough = ({ draws, gradients, samplingGradients }) =>
      (gradients - samplingGradients) / 4000 + costOf([{ draws, gradients: samplingGradients }], dim);
    const theirs = ["diagonal", "low-rank"].map((metric) => toEnough(nutpie(posterior, metric, [1])[0]));
    const { last, gradients, phases } = fitted(
      `nuts[metric=triangular,chains=${CHAINS},draws=${DRAWS}]`,
      posterior.target,
      1,
    );
    const ours = toEnough({ draws: last.draws(), gradients, samplingGradients: phases.fit });
    ratios.push(ours / Math.min(...theirs));
    printRow(name, dim, ...[...theirs, ours].map((cost) => figure(cost)), ratios.at(-1).toFixed(2));
  }
  const ratio = geometricMean(ratios);
  verdict(
    ratio <= 0.5,
    `${ratio.toFixed(2)}× the gradients per effective draw of nutpie's better metric; the bound is 0.5`,
  );
}

async function measureNutpie(names) {
  const printRow = startTable("Posterior", "Metric", "Gradients per effective draw", "Sampling, s", "Whole process, s");
  for (const name of names) {
    const posterior = await loadPosterior(name);
    for (const metric of ["diagonal", "low-rank"]) {
      const [run] = nutpie(posterior, metric, [1]);
      printRow(
        name,
        metric,
        ...[costOf([run], posterior.target.dim), run.seconds, run.processSeconds].map((x) => figure(x)),
      );
    }
  }
}

/** The Mann–Whitney statistic in standard errors: positive when `ours` tend to be greater. */
function rankSumZ(ours, theirs) {
  const lead = ours.flatMap((a) => theirs.map((b) => Number(a > b) - Number(a < b))).reduce((a, b) => a + b);
  return lead / Math.sqrt((ours.length * theirs.length * (ours.length + theirs.length + 1)) / 3);
}

async function comparePathfinder(names) {
  const printRow = startTable("Posterior", "Stan's median ELBO", "`pathfinder[paths=1]`", "Rank-sum z");
  const scores = [];
  for (const name of names) {
    const posterior = await loadPosterior(name);
    const { target } = posterior;
    const elbos = (drawFrom) =>
      Array.from({ length: PATHS }, (_, path) => {
        try {
          const { points, logDensity } = drawFrom(path + 1);
          return mean(evaluateAll(target, points).logDensity) - mean(logDensity);
        } catch (error) {
          // A path that fails ranks below every other.
          if (/pathfinder cannot be run|None of the LBFGS|no path gave/.test(error.message)) return -Infinity;
          throw error;
        }
      });
    const theirs = elbos((seed) => stanPathfinder(posterior, seed, ELBO_DRAWS));
    const ours = elbos((seed) => {
      const q = fitted("pathfinder[paths=1]", target, seed).last.approximation();
      const points = q.sample(ELBO_DRAWS, new Random("ELBO", seed));
      return { points, logDensity: q.evaluate(points).logDensity };
    });
    scores.push(rankSumZ(ours, theirs));
    printRow(name, median(theirs).toFixed(2), median(ours).toFixed(2), scores.at(-1).toFixed(1));
  }
  const largest = Math.max(...scores.map(Math.abs));
  verdict(
    largest < 3,
    `the ELBOs of ${PATHS} paths differ by at most ${largest.toFixed(1)} standard errors; the bound is 3`,
  );
}

/** A whole fit, with its draws and diagnostics, against Stan alone at the very points that the fit asks for. */
async function timeNuts([name]) {
  const { target } = await loadPosterior(name);
  const budget = 20_000;
  const points = new Float64Array(budget * target.dim);
  let filled = 0;
  const recording = {
    dim: target.dim,
    evaluate(x, logDensity, gradient) {
      points.set(x, filled);
      filled += x.length;
      target.evaluate(x, logDensity, gradient);
    },
  };
  fitted("nuts", recording, 1, budget);
  const rounds = Array.from({ length: 7 }, () => ({
    bare: secondsOf(() => evaluateAll(target, points.subarray(0, filled))),
    whole: secondsOf(() => {
      const { last } = fitted("nuts", target, 1, budget);
      last.draws();
      last.diagnostics();
    }),
  }));
  const [bare, whole] = ["bare", "whole"].map((key) => (1e6 * median(rounds.map((round) => round[key]))) / budget);
  startTable("Posterior", "Stan alone, µs a gradient", "`nuts`, µs a gradient")(name, figure(bare), figure(whole));
  const ratio = median(rounds.map((round) => round.whole / round.bare));
  verdict(ratio <= 1.3, `nuts takes ${ratio.toFixed(2)}× the time of its Stan evaluations; the bound is 1.3`);
}

const PARTS = {
  diagonal: (names) => compareNuts(names, "diagonal", "Stan", (p) => SEEDS.map((seed) => stanNuts(p, seed)), 1.25),
  "low-rank": (names) => compareNuts(names, "low-rank", "nutpie", (p) => nutpie(p, "low-rank", SEEDS), 1.5),
  triangular: compareTriangular,
  nutpie: measureNutpie,
  pathfinder: comparePathfinder,
  time: timeNuts,
};
const [part, ...named] = process.argv.slice(2);
if (!Object.hasOwn(PARTS, part)) throw new Error(`name one of ${Object.keys(PARTS).join(", ")}, then any posteriors`);
await PARTS[part](named.length > 0 ? named : ({ time: [GARCH], triangular: HIERARCHIES }[part] ?? POSTERIORS));

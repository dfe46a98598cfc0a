// Whole fits beside NumPyro, flowMC and NumPy: same core, same settings, turn about, each in a new process.
// Each pair of figures is ours, then the peer's.
// Usage: npm run bench:peers -- [--rounds N] [--python PYTHON] [FILTER]
// Without --python, the peers are installed from pip into a scratch environment.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { loadApproximation } from "../../dist/harness/catalogue/methods.js";
import { differencesAt, forwardMetrics } from "../../dist/harness/scoring/forward-metrics.js";
import { loadTarget } from "../../dist/harness/scoring/loaded-target.js";
import { formatSpec } from "../../dist/models/spec.js";
import { Random } from "../../dist/numerics/random/random.js";
import { figure, GARCH, garchTexts, medianOf, onOneCore, outputOf, sourceOf, startTable } from "./measuring.mjs";
import { recordsOf, scratch } from "./sweep-runs.mjs";

const BUDGET = 320_000;
const PEERS = { advi: "NumPyro", bam: "NumPy", realnvp: "flowMC", poe: "NumPy" };
const PAPER = { batch: 10_000, iterations: 20, eta: 100 };
const baselines = (target, batch, layers, lr) => [
  [target, "advi", { batch, lr }],
  [target, "bam", { batch }],
  [target, "realnvp", { batch, layers, lr: 0.001 }],
];
const CASES = [
  ...baselines("funnel", 64, 8, 0.005),
  ["funnel", "poe", { ...PAPER, count: 50, candidates: 50_000, scale: 15, beta: 0.5 }],
  ["gmm", "poe", { ...PAPER, count: 143, candidates: 50_000, scale: 28, beta: 0.4 }],
  ...baselines("sinh-arcsinh", 128, 16, 0.005),
  // The paper's 20 iterations and 3.5 million candidates would take the peer minutes.
  ["sinh-arcsinh", "poe", { ...PAPER, iterations: 3, count: 400, candidates: 200_000, scale: 28, beta: 0.4 }],
  ...baselines(GARCH, 64, 16, 0.01),
];

const here = (name) => fileURLToPath(new URL(`peers/${name}`, import.meta.url));

function installPeers() {
  console.error("Installing the peers with pip");
  outputOf(["python3", "-m", "venv", join(scratch, "peers")]);
  const python = join(scratch, "peers", "bin", "python");
  outputOf([python, "-m", "pip", "install", "--quiet", "-r", here("requirements.txt")]);
  return python;
}

/** The first fit in a process pays for V8's compilation, as a peer's pays for JAX's. The second does not. */
function ours(target, method, settings, seed) {
  const spec = formatSpec({
    name: method,
    options: method === "poe" ? { ...settings, sampler: "dirichlet", clip: 0 } : settings,
  });
  const args = ["-t", target, "-m", spec, "--budget", `${BUDGET}`, "--accounting", "paper", "--seed", `${seed}`];
  const [first, second] = recordsOf([...args, "-r", "2"]).toSorted((a, b) => a.cell.repeat - b.cell.repeat);
  return { seconds: first.cost.seconds, compiledSeconds: second.cost.seconds, kl: first.metrics.kl.value };
}

/** The peer's fit is scored on the same draws as ours. */
function theirs(python, request, { facts, referenceSet }) {
  const { points, logDensity, gradient } = referenceSet.draws;
  const checks = { logDensity: [...logDensity.subarray(0, 10)], gradient: [...gradient.subarray(0, 10 * facts.dim)] };
  const {
    seconds,
    compiledSeconds = seconds,
    negLlh,
    approximation,
  } = JSON.parse(
    outputOf(onOneCore([python, "-B", here("fit.py")]), {
      input: JSON.stringify({ ...request, ...checks, budget: BUDGET, dim: facts.dim, draws: [...points] }),
      env: { ...process.env, OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1", JAX_PLATFORMS: "cpu" },
    }),
  );
  const result = { seconds, compiledSeconds };
  if (!approximation) return { ...result, kl: negLlh - facts.floor.value };
  const q = loadApproximation(approximation);
  const normaliser = q.normaliser(new Random("peer"), "full");
  if (normaliser.status !== "sound") return { ...result, kl: Number.NaN };
  return { ...result, kl: forwardMetrics(referenceSet, differencesAt(referenceSet.draws, q), normaliser).kl.value };
}

const { values, positionals } = parseArgs({
  options: { rounds: { type: "string", default: "3" }, python: { type: "string" } },
  allowPositionals: true,
});
const python = values.python ?? installPeers();
let loopsOverStan = false;
const printRow = startTable("Target", "Method", "Peer", "Whole time, s", "Ratio", "Compiled, s", "Ratio", "KL");
for (const [target, method, settings] of CASES) {
  if (!`${target} ${method}`.includes(positionals[0] ?? "")) continue;
  const loadedTarget = loadTarget(await sourceOf(target));
  const stan = target === GARCH ? await garchTexts() : undefined;
  const peerName = `${PEERS[method]}${stan ? "†" : ""}`;
  loopsOverStan ||= stan !== undefined;
  const variants = method === "poe" ? [{}, { thin: 0.001 }] : [{}];
  const rounds = Array.from({ length: Number(values.rounds) }, (_, round) => ({
    own: variants.map((extra) => ours(target, method, { ...settings, ...extra }, round + 1)),
    peer: theirs(python, { target, method, settings, stan, seed: round + 1 }, loadedTarget),
  }));
  variants.forEach((options, v) => {
    const median = (pick) =>
      figure(
        medianOf(rounds, ({ own, peer }) => pick(own[v], peer)),
        2,
      );
    const pair = (name) => `${median((own) => own[name])} / ${median((_, peer) => peer[name])}`;
    const times = ["seconds", "compiledSeconds"].flatMap((name) => [
      pair(name),
      `${median((own, peer) => peer[name] / own[name])}×`,
    ]);
    printRow(`\`${target}\``, `\`${formatSpec({ name: method, options })}\``, peerName, ...times, pair("kl"));
  });
}
if (loopsOverStan) {
  console.log(
    `\n† On ${GARCH} the peers call Stan through a Python loop, a point at a time, and the JAX peers (NumPyro and ` +
      "flowMC) reach that loop through a callback. Their times include it, and are not those of a model written in JAX.",
  );
}

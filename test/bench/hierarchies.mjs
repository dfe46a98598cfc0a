// What triangular and poe-learned cost beside Stan on a hierarchy, and how that grows with the number of groups.
// Usage: npm run bench:hierarchies
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { createMeter } from "../../dist/harness/cell/meter.js";
import { Random } from "../../dist/numerics/random/random.js";
import {
  figure,
  medianOf,
  methodOf,
  onOneCore,
  outputOf,
  secondsOf,
  sourceOf,
  startTable,
  verdict,
} from "./measuring.mjs";

const RADON = "radon_all-radon_hierarchical_intercept_centered[draws=none]";
const LIMITS = { triangular: 2, "poe-learned": 10 };
const GROUPS = [300, 3000];
const PROGRAM = `data { int J; array[J] int y; }
parameters { real mu; real<lower=0> tau; vector[J] effect; }
model { mu ~ normal(0, 5); tau ~ normal(0, 2); effect ~ normal(mu, tau); y ~ poisson_log(effect); }`;

/** Three fits in this process: the first pays for V8's compilation. */
async function measure(spec, method) {
  const { target } = (await sourceOf(spec)).load();
  const chosen = methodOf(method);
  const loadedMb = process.memoryUsage.rss() / 2 ** 20;
  return [1, 2, 3].map((seed) => {
    let stan = 0;
    const evaluate = (...buffers) => {
      stan += secondsOf(() => target.evaluate(...buffers));
    };
    const { meter, ledger } = createMeter({ dim: target.dim, evaluate }, 20_000);
    const whole = secondsOf(() => [...chosen.method.fit(meter, new Random("hierarchies", seed), chosen.options)]);
    return {
      evaluations: ledger.charged,
      stan,
      own: whole - stan,
      addedMb: process.resourceUsage().maxRSS / 1024 - loadedMb,
    };
  });
}

const inNewProcess = (...args) =>
  JSON.parse(outputOf(onOneCore([process.execPath, fileURLToPath(import.meta.url), ...args])));

function againstStan() {
  const printRow = startTable("Method", "Fit", "Evaluations", "Stan, s", "Own work, s", "Ratio");
  const ratios = Object.keys(LIMITS).map((method) => {
    const fits = inNewProcess(RADON, method);
    for (const [i, { evaluations, stan, own }] of fits.entries()) {
      printRow(`\`${method}\``, i + 1, evaluations, figure(stan, 2), figure(own, 2), figure(own / stan, 2));
    }
    return [method, medianOf(fits, ({ own, stan }) => own / stan)];
  });
  for (const [method, ratio] of ratios) {
    verdict(
      ratio <= LIMITS[method],
      `${method}'s own work is ${figure(ratio, 2)}× its Stan time; the bound is ${LIMITS[method]}`,
    );
  }
}

function againstGroups(folder) {
  writeFileSync(join(folder, "model.stan"), PROGRAM);
  const specs = GROUPS.map((J) => {
    const rng = new Random("counts");
    const y = Array.from({ length: J }, () => Math.round(Math.exp(3 + 0.7 * rng.normal())));
    writeFileSync(join(folder, `${J}.json`), JSON.stringify({ J, y }));
    return `${join(folder, "model.stan")}[data=${join(folder, `${J}.json`)},draws=none]`;
  });
  for (const method of Object.keys(LIMITS)) {
    const [few, many] = specs.map((spec) => inNewProcess(spec, method));
    const [time, memory] = [({ own, stan }) => own + stan, ({ addedMb }) => addedMb].map((pick) =>
      [few, many].map((fits) => medianOf(fits, pick)),
    );
    const text = ([small, large], unit) =>
      `${figure(small, 2)} to ${figure(large, 2)} ${unit} (${figure(large / small, 2)}×)`;
    verdict(
      Math.max(time[1] / time[0], memory[1] / memory[0]) <= 15,
      `from ${GROUPS.join(" to ")} groups, ${method} goes from ${text(time, "s")} and ${text(memory, "MB")}; the bound is 15×`,
    );
  }
}

if (process.argv.length > 2) console.log(JSON.stringify(await measure(...process.argv.slice(2))));
else {
  againstStan();
  const folder = mkdtempSync(join(tmpdir(), "poebench-hierarchies-"));
  try {
    againstGroups(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

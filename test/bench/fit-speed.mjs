// The default `fit` beside Stan's default NUTS called from Python: each a whole process on one core, both evaluating with stanli.
//   node test/bench/fit-speed.mjs [--seed N] [--cap SECONDS] [--sample N] [--out FILE] (FOLDER | SUITE | POSTERIOR)...
//   node test/bench/fit-speed.mjs [--seed N] [--case coin] [--case volatility]
// A folder gives every NAME.stan under it that has NAME.data.json beside it. --sample takes so many programs at random, by the
// seed. --out keeps a line for each, and a later run with the same file, seed and cap does only those that are missing. With no
// programs it runs the cases. POEBENCH_PYTHON must have the stanli package. It exits with 1 if a line is missed.
import { appendFileSync, existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Random } from "../../dist/numerics/random/random.js";
import { mean } from "../../dist/numerics/statistics/descriptive.js";
import { programsIn, targetsOf } from "./fit-runs.mjs";
import { oneParameter, volatility } from "./fit-speed/cases.mjs";
import { compareOn } from "./fit-speed/compare.mjs";
import { checkPython, scratch } from "./fit-speed/processes.mjs";
import { figure, startTable, verdict } from "./measuring.mjs";
import { posteriorTexts } from "./samplers/rivals.mjs";

/** As shares of Stan's: seconds an effective draw, and the whole time where Stan takes more than `long` seconds. */
const LINE = { perDraw: 0.25, whole: 0.5, long: 1 };
const CASES = { coin: oneParameter, volatility };

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: { type: "string", default: "1" },
    cap: { type: "string", default: "40" },
    sample: { type: "string" },
    out: { type: "string" },
    case: { type: "string", multiple: true },
  },
});
const settings = { seed: flags.seed, cap: Number(flags.cap) };

async function filesOfPosterior(name) {
  const { program, data } = await posteriorTexts(name);
  const files = { program: join(scratch, "model.stan"), data: join(scratch, "data.json") };
  writeFileSync(files.program, program);
  writeFileSync(files.data, data);
  return files;
}

function chosenPrograms() {
  const isFolder = (name) => statSync(name, { throwIfNoEntry: false })?.isDirectory();
  const all = positionals.flatMap((name) =>
    isFolder(name) ? programsIn(name) : targetsOf([name]).map((name) => ({ name })),
  );
  if (all.length === 0) throw new Error("no NAME.stan there has a NAME.data.json beside it");
  const order = new Random("fit-speed", flags.seed).permutation(all.length);
  return all.filter((_, i) => order[i] < Number(flags.sample ?? Infinity));
}

/** The rows of an earlier run with these settings. An interrupted run may have left half a line, which is passed over. */
function earlierRows() {
  const lines = flags.out && existsSync(flags.out) ? readFileSync(flags.out, "utf8").split("\n") : [];
  const rows = lines.flatMap((line) => {
    try {
      return [JSON.parse(line)];
    } catch {
      return [];
    }
  });
  return rows.filter((row) => row?.seed === settings.seed && row.cap === settings.cap);
}

const perDraw = (run, clock) => run[clock] / run.ess;
const geometricMean = (values) => Math.exp(mean(values.map(Math.log)));
const listed = (rows, why = () => "") => rows.map((row) => `\n  ${row.name}${why(row)}`).join("");

function printRow(print, { name, fit, stan }) {
  const cell = (run) =>
    run.failure?.slice(0, 40) ??
    `${figure(run.wall)} s, ${figure(run.processor)} s, ${Math.round(run.ess ?? Number.NaN)}`;
  const trust = fit.failure
    ? ""
    : `${fit.trusted ? "trusted" : "not trusted"}${fit.disagreement > 1 ? ", disagrees" : ""}`;
  const ratio = fit.ess && stan.ess ? figure(perDraw(fit, "wall") / perDraw(stan, "wall"), 2) : "";
  print(name, cell(fit), trust, cell(stan), stan.warnings?.join(", ") ?? "", ratio);
}

function summarise(rows) {
  const both = rows.filter(({ fit, stan }) => fit.ess && stan.ess);
  const inBothClocks = (some, ratio) =>
    ["wall", "processor"].map((clock) => geometricMean(some.map((row) => ratio(row, clock))));
  const text = ([wall, processor]) => `${figure(wall, 2)} of Stan's, and ${figure(processor, 2)} in processor time`;

  const draws = inBothClocks(both, ({ fit, stan }, clock) => perDraw(fit, clock) / perDraw(stan, clock));
  verdict(
    draws[0] <= LINE.perDraw,
    `seconds an effective draw, as a geometric mean over the ${both.length} of ${rows.length} programs that both ended: ` +
      `${text(draws)} (at most ${LINE.perDraw})`,
  );
  const mixed = both.filter(({ stan }) => stan.warnings.length === 0);
  const ofMixed = inBothClocks(mixed, ({ fit, stan }, clock) => perDraw(fit, clock) / perDraw(stan, clock));
  console.log(`\nOver the ${mixed.length} of those where Stan gives no warning: ${text(ofMixed)}`);
  const paired = both.filter(({ exact }) => !exact?.failure);
  const gain = inBothClocks(paired, ({ fit, exact = fit }, clock) => perDraw(exact, clock) / perDraw(fit, clock));
  console.log(
    `\nWith --no-fast-math those seconds are ${figure(gain[0], 3)} times as many, and ${figure(gain[1], 3)} in processor time, over ` +
      `${paired.length} programs; that is ${figure(draws[0] * gain[0], 2)} of Stan's, which runs in its default, exact mode`,
  );
  const long = both.filter(({ stan }) => stan.wall > LINE.long);
  if (long.length > 0) {
    const whole = inBothClocks(long, ({ fit, stan }, clock) => fit[clock] / stan[clock]);
    const within = long.filter(({ fit, stan }) => fit.wall <= LINE.whole * stan.wall);
    verdict(
      whole[0] <= LINE.whole,
      `whole time, over the ${long.length} where Stan takes more than ${LINE.long} s: ${text(whole)} ` +
        `(at most ${LINE.whole}, which ${within.length} of them meet)`,
    );
  }
  const quiet = rows.filter(({ stan }) => stan.warnings?.length === 0);
  const amiss = quiet.filter(({ fit }) => !(fit.trusted && fit.disagreement <= 1));
  verdict(
    amiss.length === 0,
    `fit is trusted, and agrees with Stan, on ${quiet.length - amiss.length} of the ${quiet.length} where Stan gives no warning` +
      listed(amiss, ({ fit }) => `: ${fit.failure ?? (fit.trusted ? "disagrees" : "not trusted")}`),
  );
  // Only a reader can say whether a program that does not load is valid Stan, with data that match it.
  const groups = {
    "Did not load": [({ fit }) => fit.loaded === false, ({ fit }) => `: ${fit.failure}`],
    "Loaded, but fit failed": [({ fit }) => fit.failure && fit.loaded !== false, ({ fit }) => `: ${fit.failure}`],
    "Only fit ended": [({ fit, stan }) => !fit.failure && stan.failure, ({ stan }) => `: ${stan.failure}`],
  };
  for (const [title, [belongs, why]] of Object.entries(groups))
    console.log(`\n${title}: ${rows.filter(belongs).length}${listed(rows.filter(belongs), why)}`);
}

checkPython();
if (positionals.length > 0) {
  const earlier = earlierRows();
  const print = startTable(
    "Program",
    "fit: wall, processor, ESS",
    "Verdict",
    "Stan",
    "Its warnings",
    "Seconds an effective draw, fit / Stan",
  );
  const rows = [];
  for (const { name, files } of chosenPrograms()) {
    let row = earlier.find((row) => row.name === name);
    if (!row) {
      row = { name, ...settings, ...compareOn(files ?? (await filesOfPosterior(name)), settings) };
      if (flags.out) appendFileSync(flags.out, `\n${JSON.stringify(row)}`);
    }
    rows.push(row);
    printRow(print, row);
  }
  summarise(rows);
}
for (const name of flags.case ?? (positionals.length > 0 ? [] : Object.keys(CASES))) {
  if (!CASES[name]) throw new Error(`--case is one of ${Object.keys(CASES).join(", ")}`);
  await CASES[name](settings);
}

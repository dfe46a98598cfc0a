// What the search for modes costs the default `fit`, and where it reports more than one.
//   node test/bench/mode-search.mjs [--seed N] [--timeout 10s] FOLDER...
// It takes every NAME.stan that has NAME.data.json beside it. Only a reader can say which reports are false alarms.
import { parseArgs } from "node:util";
import { defaultFit, programsIn } from "./fit-runs.mjs";
import { figure, medianOf, startTable, verdict } from "./measuring.mjs";

const MOST_SHARE = 0.25;
const SEARCHING = "to look for other modes";

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { seed: { type: "string", default: "1" }, timeout: { type: "string", default: "10s" } },
});

function processorSeconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Times run from the first evaluation to the verdict. A whole process also starts, loads and writes, so its share is less. */
async function timedFit({ program, data }) {
  const seconds = { all: 0, search: 0 };
  let last;
  function turnTo(purpose) {
    if (purpose === last?.purpose) return;
    const now = processorSeconds();
    if (last) seconds.all += now - last.at;
    if (last?.purpose === SEARCHING) seconds.search += now - last.at;
    last = { purpose, at: now };
  }
  const fit = await defaultFit(program, { ...flags, data, jobs: "1" }, turnTo);
  turnTo("done");
  return { ...fit, share: seconds.search / seconds.all };
}

const print = startTable("Program", "The search's share of the time", "Verdict");
const [single, reported] = [[], []];
for (const { name, files } of positionals.flatMap(programsIn)) {
  const fit = await timedFit(files).catch(({ message }) => ({ failure: message.split("\n")[0] }));
  print(name, fit.failure ? "" : figure(fit.share, 2), fit.failure ?? fit.verdict.text);
  if (fit.failure || /time ran out/.test(fit.verdict.text)) continue;
  (fit.modes || /another mode|new modes/.test(fit.verdict.text) ? reported : single).push({ name, share: fit.share });
}
const middle = medianOf(single, ({ share }) => share);
verdict(
  middle <= MOST_SHARE,
  `on the ${single.length} programs with one mode, the search takes a median of ${figure(middle, 2)} of the time ` +
    `(at most ${MOST_SHARE}, which ${single.filter(({ share }) => share <= MOST_SHARE).length} meet)`,
);
console.log(`\nOther modes were reported on ${reported.length}: ${reported.map(({ name }) => name).join(", ")}`);

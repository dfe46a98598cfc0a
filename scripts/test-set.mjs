// Lays out the test set of docs/leaderboard.md: a seeded sample of example-models' programs, and a config that runs it.
//   node scripts/test-set.mjs EXAMPLE_MODELS POSTERIORDB OUT
import { cpSync, readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { stringify } from "yaml";
import { Random } from "../dist/numerics/random/random.js";
import { programsIn } from "../test/bench/fit-runs.mjs";

const FOLDERS = ["ARM", "BPA", "education", "knitr"];
const COUNT = 60;
/** Its slow loading was studied. */
const SEEN = ["BPA/Ch.08/mr_ss"];
const SWEEP = {
  budget: ["1k", "3k", "10k", "30k", "100k", "300k", "1M"],
  ladder: "15s",
  // It also bounds the making of reference draws.
  timeout: "45s",
  method: ["auto", "triangular", "nuts", "nuts[metric=low-rank]", "nutpie[low_rank=true]"],
};

const [examples, posteriordb, out] = process.argv.slice(2);
if (!out) throw new Error("usage: node scripts/test-set.mjs EXAMPLE_MODELS POSTERIORDB OUT");

/** posteriordb renamed and reworded much of what it took, so a program is left out if only its name's first word is there. */
const firstWord = (path) => /^[a-z]*/.exec(basename(path).toLowerCase())[0];
const known = new Set(
  ["models/stan", "data/data"].flatMap((folder) =>
    readdirSync(join(posteriordb, "posterior_database", folder)).map(firstWord),
  ),
);
const eligible = FOLDERS.flatMap((folder) => programsIn(join(examples, folder)))
  .map(({ name }) => name)
  .filter((stem) => !SEEN.includes(stem) && !known.has(firstWord(stem)))
  .sort();
const order = new Random("test set").permutation(eligible.length);
const chosen = eligible.filter((_, i) => order[i] < COUNT);

for (const file of chosen.flatMap((stem) => [`${stem}.stan`, `${stem}.data.json`]))
  cpSync(join(examples, file), join(out, file));
const target = chosen.map((stem) => `${stem}.stan[data=${stem}.data.json]`);
writeFileSync(join(out, "test-set.yaml"), stringify({ ...SWEEP, target }));
console.log(`${chosen.length} of ${eligible.length} programs are in ${out}`);

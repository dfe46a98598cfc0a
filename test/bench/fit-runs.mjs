// What the benchmarks of the default `fit` share.
import { existsSync, readdirSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { requestOf } from "../../dist/cli/fit-request.js";
import { fitPosterior } from "../../dist/fit/posterior.js";
import { findSuite, loadConfig } from "../../dist/harness/config/config.js";

/** The targets that some suites and posteriors name. */
export const targetsOf = (names) => names.flatMap((name) => (findSuite(name) ? loadConfig(name).target : name));

/** Every NAME.stan under a folder that has NAME.data.json beside it. */
export function programsIn(folder) {
  return readdirSync(folder, { recursive: true })
    .filter((path) => path.endsWith(".stan"))
    .sort()
    .map((path) => path.slice(0, -".stan".length))
    .map((stem) => ({
      name: join(basename(resolve(folder)), stem),
      files: { program: join(folder, `${stem}.stan`), data: join(folder, `${stem}.data.json`) },
    }))
    .filter(({ files }) => existsSync(files.data));
}

/** What `poebench fit TARGET` with these flags would deliver, and its model. */
export async function defaultFit(target, flags, progress) {
  const { request } = await requestOf(target, flags, progress);
  const model = request.target.load();
  return { model, ...fitPosterior({ model }, request) };
}

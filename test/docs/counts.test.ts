import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { PACKAGE_ROOT } from "../../platform/installation.ts";

const read = (path) => readFileSync(join(PACKAGE_ROOT, path), "utf8");
const inSuite = (name) => parse(read(`harness/suites/${name}.yaml`)).target.length;
const inRun = (name) => new Set(read(`results/reference/${name}.jsonl`).match(/(?<="target":")[^"]+/g)).size;
const withOwnDraws = () =>
  readdirSync(join(PACKAGE_ROOT, "ground-truth")).filter(
    (file) => JSON.parse(read(`ground-truth/${file}`)).sampling?.source === "posteriordb",
  ).length;

test("the manual's counts of posteriors are those of the ground truth, the suites and the committed runs", () => {
  const [, withTruth, all] = /(\d+) of posteriordb's (\d+) posteriors/.exec(read("docs/ground-truth.md")).map(Number);
  const counts = [...read("docs/README.md").matchAll(/^\| (\d+) \|/gm)].map(([, count]) => Number(count));
  expect(counts).toEqual([all, withTruth, withOwnDraws(), inSuite("leaderboard"), inSuite("hierarchical")]);
  expect(inRun("leaderboard")).toBe(inSuite("leaderboard"));
});

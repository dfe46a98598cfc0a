// Runs the `ci` suite and compares it with its baseline, or with --refresh makes the run the new baseline.
// Other arguments go to `compare`.
import { spawnSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const [RUN, BASELINE] = ["results/ci", "results/reference/ci.jsonl"];

/** Ends this script with the command's status unless that is 0. */
function poebench(args, stdout = "inherit") {
  const options = { stdio: ["ignore", stdout, "inherit"], encoding: "utf8" };
  const result = spawnSync(process.execPath, ["dist/cli/main.js", ...args], options);
  if (result.status !== 0) process.exit(result.status ?? 1);
  return result.stdout;
}

process.chdir(ROOT);
// Cells that the suite has since dropped would linger in the folder, and hide that they are missing.
rmSync(RUN, { recursive: true, force: true });
poebench(["run", "ci", "-o", RUN], "ignore");
if (process.argv.includes("--refresh")) {
  const rows = poebench(["export", RUN, "--format", "jsonl"], "pipe");
  mkdirSync(dirname(BASELINE), { recursive: true });
  writeFileSync(BASELINE, rows);
  console.error(`Wrote ${BASELINE}`);
} else {
  poebench(["compare", BASELINE, RUN, "--strict", ...process.argv.slice(2)]);
}

import { appendFileSync, cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { importClosure } from "../../../harness/sweep/code-hash.ts";
import { sweep } from "../../../harness/sweep/sweep.ts";
import { builtFile, PACKAGE_ROOT } from "../../../platform/installation.ts";
import { poebench, scratchFolder } from "../../support/command.ts";

test("an edit to poebench outdates the cells that use the edited code, and no others", async () => {
  const home = scratchFolder();
  for (const part of ["dist", "package.json", "examples", "harness/suites"])
    cpSync(join(PACKAGE_ROOT, part), join(home, part), { recursive: true });
  symlinkSync(join(PACKAGE_ROOT, "node_modules"), join(home, "node_modules"));
  const config = {
    target: ["funnel", "gmm"],
    method: ["bam", "realnvp[layers=2,lr=0.001]", "mean-field"],
    budget: 200,
    output: join(home, "out"),
  };
  await sweep({ ...config, jobs: 1, plugin: join(PACKAGE_ROOT, "examples/method.ts") });
  writeFileSync(join(home, "sweep.json"), JSON.stringify({ ...config, plugin: "examples/method.ts" }));

  /** Asks the copy, which lies elsewhere, about the original's results. */
  function outdatedBy(...edited: string[]): string[] {
    const originals = edited.map((file) => readFileSync(join(home, file)));
    for (const file of edited) appendFileSync(join(home, file), "\nglobalThis.edited = true;\n");
    const { stdout, status } = poebench(["run", "sweep.json", "--dry-run"], {
      cwd: home,
      main: join(home, "dist/cli/main.js"),
    });
    expect(status).toBe(0);
    for (const [i, file] of edited.entries()) writeFileSync(join(home, file), originals[i]);
    const rows = stdout
      .trim()
      .split("\n")
      .slice(1)
      .map((line) => line.split(/[\s[]+/));
    expect(rows).toHaveLength(6);
    return rows.filter(([state]) => state !== "done").map(([, target, method]) => `${target} ${method}`);
  }

  const flow = importClosure([builtFile("harness/catalogue/methods")]).find((path) => path.includes("realnvp")) ?? "";
  expect(
    outdatedBy("dist/reports/text/terminal.js", "dist/cli/run.js", "dist/poe/poe.js", "dist/models/resolve.js"),
  ).toEqual([]);
  expect(outdatedBy(flow.replace(PACKAGE_ROOT, ""))).toEqual(["funnel realnvp", "gmm realnvp"]);
  expect(outdatedBy("dist/models/synthetic/gmm.js", "examples/method.ts")).toEqual([
    "funnel mean-field",
    "gmm bam",
    "gmm realnvp",
    "gmm mean-field",
  ]);
  expect(outdatedBy("dist/harness/cell/meter.js")).toHaveLength(6);
});

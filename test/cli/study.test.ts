import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { listCells, STUDIES } from "../../harness/studies/catalogue.ts";
import { poebench, scratchFolder } from "../support/command.ts";

describe("poebench study", () => {
  it("runs a study through the store, and reports it", () => {
    const cwd = scratchFolder();
    const { status, stdout } = poebench(["study", "Convergence", "-r", "1", "-j", "1"], { cwd });
    expect(status).toBe(0);
    expect(stdout.match(/^(skewed|anisotropic) .* holds$/gm)).toHaveLength(6);
    const page = readFileSync(join(cwd, "results", "study-convergence", "report.html"), "utf8");
    expect(page).toContain("Study: the convergence theorem");
    expect(poebench(["study", "convergence", "-r", "1", "--dry-run"], { cwd }).stderr).toContain("6 done, 0 to run");
  });

  it.each(STUDIES)("plans the very cells that the report of %s looks for", (study) => {
    const { stdout } = poebench(["study", study, "-r", "1", "--dry-run"], { cwd: scratchFolder() });
    const planned = stdout.trim().split("\n").slice(1);
    const expected = listCells(study).map(({ target, method, budget }) => [target, method, budget].join());
    expect(planned.map((line) => line.trim().split(/\s+/).slice(-4, -1).join()).sort()).toEqual(expected.sort());
  });

  it("lists the studies, and suggests one for a misspelt name", () => {
    expect(poebench(["study"]).stdout.trim().split("\n")).toHaveLength(STUDIES.length);
    expect(poebench(["study", "normalizer"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('did you mean "normaliser"?'),
    });
  });
});

import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, describe, expect, it } from "vitest";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "poebench-compare-"));
afterAll(() => rmSync(folder, { recursive: true }));

const poebench = (...args: string[]) => spawnSync(process.execPath, [MAIN, ...args], { cwd: folder, encoding: "utf8" });

function save(name: string, figures: Record<string, number | string>): string {
  const lines = Object.entries(figures).flatMap(([method, kl]) =>
    [1, 2, 3, 4, 5].map((repeat) => {
      const value = typeof kl === "number" ? kl * (1 + 0.01 * repeat) : kl;
      return JSON.stringify({ target: "a|<b>", method, repeat, budget: 2000, status: "ok", kl: value, seconds: 2 });
    }),
  );
  writeFileSync(join(folder, name), lines.join("\n"));
  return name;
}
const base = save("base.jsonl", { advi: 0.1, bam: 0.2, "bam[batch=8]": 0.05 });
const next = save("new.jsonl", { advi: 0.15, bam: "NaN", "bam[batch=8]": 0.05 });

describe("poebench compare", () => {
  it("exits 1 on a regression, and ends its text with the outcome", () => {
    const { status, stdout } = poebench("compare", base, next);
    expect(status).toBe(1);
    expect(stdout).toMatch(/advi +2,000 +KL +0\.103 +0\.154 +\+50% +2 → 2 +worse/);
    expect(stdout.trimEnd().split("\n").at(-1)).toBe("Regression: 1 newly failing, 1 worse, 1 unchanged.");
  });

  it("prints JSON, and heeds --threshold", () => {
    const { lines, format } = JSON.parse(
      poebench("compare", base, next, "--format", "json", "--threshold", "60%").stdout,
    );
    expect([format, ...lines.map((line) => line.verdict)]).toEqual([1, "newly failing", "unchanged", "unchanged"]);
  });

  it("prints Markdown in which names stay text", () => {
    const { status, stdout } = poebench("compare", next, base, "--format", "markdown");
    expect(status).toBe(0);
    expect(stdout).toMatch(/^## No regression\n\n1 fixed, 1 better, 1 unchanged\./);
    expect(stdout).toContain("| a\\|\\<b\\> | advi |");
  });

  it("pairs two methods of one run, however they are typed", () => {
    const { status, stdout } = poebench("compare", base, "-m", "BAM[batch=8]", "-m", "advi");
    expect(status).toBe(1);
    expect(stdout).toContain("The base is bam[batch=8].");
  });

  it("compares a run's folder with its export", () => {
    expect(
      poebench("run", "-t", "funnel", "-m", "bam", "--budget", "2000", "-r", "2", "-j", "1", "-o", "run").status,
    ).toBe(0);
    writeFileSync(join(folder, "run.jsonl"), poebench("export", "run", "--format", "jsonl").stdout);
    const { status, stdout } = poebench("compare", "run.jsonl", "run", "--strict");
    expect(status).toBe(0);
    expect(stdout).toContain("No regression: 6 unchanged.");
  });

  it.each([
    [[base], /second run/],
    [[base, "absent"], /cannot find absent/],
    [[base, "-m", "advi"], /two methods/],
    [[base, next, "--threshold", "10"], /0\.05 or 5%/],
    [[base, next, "--format", "markdwon"], /did you mean "markdown"/],
  ])("refuses %j in one line", (args, message) => {
    const { status, stdout, stderr } = poebench("compare", ...args);
    expect([status, stdout, stderr.trimEnd().split("\n")]).toEqual([2, "", [expect.stringMatching(message)]]);
  });
});

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { createProgram } from "../../cli/program.ts";
import type { CellRecord } from "../../harness/records/record.ts";
import { writeRecord } from "../../harness/records/store.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { renderPng, renderSvg } from "../../reports/export/chart-files.ts";
import { scratchFolder } from "../reports/examples.ts";
import { writeFittedRun } from "../reports/fitted-run.ts";

const folder = scratchFolder();
const [run, jsonl] = [join(folder, "run"), join(folder, "run.jsonl")];
let records: CellRecord[];

async function poebench(...args: string[]): Promise<{ stdout: string; stderr: string }> {
  const stdout = vi.spyOn(process.stdout, "write").mockClear().mockReturnValue(true);
  const stderr = vi.spyOn(console, "error").mockClear().mockReturnValue();
  await createProgram().parseAsync(args, { from: "user" });
  return { stdout: stdout.mock.calls.map(([text]) => text).join(""), stderr: stderr.mock.calls.join("\n") };
}

beforeAll(async () => {
  records = await writeFittedRun(run);
  await poebench("export", run, "-o", jsonl);
});
afterEach(() => vi.restoreAllMocks());

test("a folder and its exported rows print the same tables, and each gets its page", async () => {
  const { stdout, stderr } = await poebench("report", run);
  expect(stdout).toMatch(/^KL at 2,000[\s\S]*Neg-LLH at[\s\S]*Fisher at 4,000[\s\S]*2 of 14 fits failed: 2 diverged/);
  expect(stderr).toBe(`Report: ${join(run, "report.html")}`);
  expect((await poebench("report", jsonl)).stdout).toBe(stdout);
  for (const page of [join(run, "report.html"), join(folder, "run.report.html")]) {
    expect(readFileSync(page, "utf8")).toContain("&lt;/script&gt;&lt;img src=x");
    expect(readFileSync(page, "utf8")).not.toContain("<img src=x");
  }
});

test("shards export as the whole, and a damaged record is named", async () => {
  const shards = [0, 1, 2].map((i) => join(folder, `shard-${i}`));
  for (const [i, record] of records.entries()) writeRecord(shards[i % 3], record);
  writeFileSync(join(shards[0], "cells", "torn.json"), "{");
  const { stdout, stderr } = await poebench("export", ...shards, "--format", "jsonl");
  expect(stdout).toBe(readFileSync(jsonl, "utf8"));
  expect(stdout.trim().split("\n")).toHaveLength(records.length);
  expect(stderr).toMatch(/warning: left out a damaged record: .*torn\.json/);
});

test("rows alone give one chosen table, and the overview as SVG", async () => {
  const choice = ["--metric", "Neg-LLH", "--budget", "2e3", "-t", "g*", "-m", "poe", "-m", "BAM"];
  const { stdout } = await poebench("export", jsonl, "--format", "markdown", ...choice);
  expect(stdout.match(/^\| \w+ \|/gm)).toEqual(["| Target |", "| gmm |"]);
  expect(stdout).toContain("| Target | poe | bam | Floor |");
  const svg = (await poebench("export", jsonl, "--format", "svg", "--budget", "2000")).stdout;
  expect(svg).toMatch(/^<svg[\s\S]*Forward KL[\s\S]*&lt;\/script&gt;/);
});

test("every chart is written in three forms, under a safe name", async () => {
  const charts = join(folder, "charts");
  await poebench("export", run, "--format", "charts", "--budget", "2000", "--metric", "kl", "-o", charts);
  const awkward = ["convergence-kl", "marginals", "pairs-1", "pairs-2", "pairs-3", "budget"];
  const names = [
    ...["overview-kl", "budget", "gmm-convergence-kl", "gmm-contours", "gmm-budget"],
    ...awkward.map((name) => `script-img-src-x-onerror-alert-1-${name}`),
  ];
  const files = names.flatMap((name) => [".png", ".svg", ".vl.json"].map((ending) => name + ending));
  expect(readdirSync(charts).sort()).toEqual(files.sort());
  const read = (ending: string): Buffer => readFileSync(join(charts, `gmm-contours${ending}`));
  const width = (svg: string): number => Number(/ width="(\d+)/.exec(svg)?.[1]);
  expect(read(".png").readUInt32BE(16)).toBe(2 * width(String(read(".svg"))));
  expect(width(await renderSvg(JSON.parse(String(read(".vl.json")))))).toBe(width(String(read(".svg"))));
});

test("translucent and clipped marks far off the canvas still make a PNG", async () => {
  const svg = await renderSvg({
    data: { values: [{ y: 1e4 }] },
    mark: { type: "circle", clip: true, opacity: 0.5 },
    encoding: { y: { field: "y", type: "quantitative", scale: { domain: [0, 1] } } },
  });
  expect(Buffer.from(await renderPng(svg)).toString("latin1", 1, 4)).toBe("PNG");
});

test.each([
  [["--format", "markdwon"], /did you mean "markdown"/],
  [["--format", "latex", "--metric", "fischer"], /did you mean "fisher"/],
  [["--metric", "kl"], /--metric does not apply to --format jsonl/],
  [["--budget", "5"], /no budget "5"; they have 2000 and 4000/],
  [["--budget", "many"], /must be a number/],
  [["-m", "bma"], /did you mean "bam"/],
  [["--format", "svg"], /could be overview-kl-2000 and overview-kl-4000/],
  [["--format", "svg", "--chart", "nothing"], /no chart "nothing"/],
  [["--format", "markdown", "--section", "nothing"], /no section "nothing"/],
  [["--format", "charts"], /needs a folder/],
  [["--format", "csv", "-o", jsonl], /is one of the inputs/],
  [["-o", run], /is a folder/],
  [["-o", join(jsonl, "inside")], /cannot write/],
])("export %j is refused with one clear message", async (flags, message) => {
  const refusal = poebench("export", jsonl, ...flags);
  await expect(refusal).rejects.toThrow(InputError);
  await expect(refusal).rejects.toThrow(message);
});

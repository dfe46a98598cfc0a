import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { regenerated } from "../../../reports/claims/marked-places.ts";
import { exportChart } from "../../../reports/export/charts.ts";
import { exportText } from "../../../reports/export/text.ts";
import { PLAIN } from "../../../reports/tables/text.ts";
import { renderSummary } from "../../../reports/text/terminal.ts";
import { largeSweep, row, runsOf, scratchFolder, writeRows } from "../examples.ts";

const solved = (evaluationsToSolve: number) => ({ b2: 0.004, evaluationsToSolve, secondsToSolve: 2 });
const nuts = { method: "nuts", draws: 500 };
const rows = [
  row({ target: "a", ...solved(100), reverseKl: 0.01 }),
  row({ target: "b", status: "skipped" }),
  row({ target: "c", b2: 0.05, reverseKl: 3 }),
  row({ target: "d", status: "failed" }),
  row({ target: "a", ...nuts, ...solved(1000) }),
  row({ target: "b", ...nuts, ...solved(400) }),
  row({ target: "b", method: "nuts", repeat: 2, status: "timeout" }),
  row({ target: "d", method: "nuts", status: "failed" }),
  row({ target: "no reference", elbo: -3 }),
];
const section = (name: string) => exportText(runsOf(rows), "markdown", { metrics: [], section: name });

test("skipped, failed and absent fits are unsolved and shown, and a target without a reference is left out", () => {
  const text = section("leaderboard");
  expect(text).toContain("Targets solved, of 4,");
  expect(text).toContain("| Evaluations | Seconds | Skipped | Failed | Not run |");
  expect(text).toContain("| nuts | 1.5 ± 0.5 | 38% | 1.5 ± 0.5 | n/a | 700 | 2 | 0 | 1.5 | 1 |\n| poe |");
  expect(text).toContain("| poe | 1 | 25% | 2 | 1 | 100 | 2 | 1 | 1 | 0 |");
  expect(text).toContain("Left out for want of b2: 1 target.");
});

test("the tables by target say what each method reached, and needed", () => {
  expect(section("b2 by target")).toContain(
    "| a | – | **0.004** | **0.004** |\n| b | – | 0.004 (1/2 timeout) | skipped |",
  );
  expect(section("evaluations")).toContain("| a | – | 1,000 | 100 |");
  expect(section("evaluations")).toContain("| c | – | not run | – |");
});

test("the curves rise by each repeat's share of its target", async () => {
  const spec = JSON.parse(String(await exportChart(runsOf(rows), "vega-lite", { name: "leaderboard", metrics: [] })));
  const curve = (panel: number, method: string) =>
    spec.concat[panel].layer[1].data.values.filter((at) => at.method === method).map(({ x, share }) => [x, share]);
  expect(curve(0, "poe")).toEqual([
    [0.001, 0],
    [0.004, 0.25],
    [0.05, 0.5],
    [10, 0.5],
  ]);
  expect(curve(1, "nuts").slice(1)).toEqual([
    [400, 0.125],
    [1000, 0.375],
    [4000, 0.375],
  ]);
  expect(curve(2, "nuts").at(-1)[1]).toBe(0.375);
});

test("a marked place can leave targets out", async () => {
  const root = scratchFolder();
  const reference = join(root, "results", "reference");
  mkdirSync(reference, { recursive: true });
  writeRows(
    join(reference, "all.jsonl"),
    rows.map((one) => ({ ...one, target: `${one.target}[draws=summary]` })),
  );
  const filled = async (choice: string) => {
    const marker = `<!-- generated: from=all section="b2 by target" ${choice} -->\n<!-- /generated -->\n`;
    writeFileSync(join(root, "README.md"), marker);
    return [...(await regenerated(root)).values()][0].match(/(?<=^\| )[a-d]/gm).join("");
  };
  expect([await filled(""), await filled("except=b+d")]).toEqual(["abcd", "ac"]);
});

test.each([
  ["120 targets", largeSweep(), /Targets solved, of 120/],
  ["four budgets", [1, 2, 3, 4].flatMap((budget) => largeSweep(20).map((one) => ({ ...one, budget }))), /of 20/],
  ["a grid of 200", Array.from({ length: 200 }, (_, i) => row({ method: `bam[batch=${i}]`, kl: 1 + i })), /left out/],
])("the summary of %s fits on a screen, and says where the rest is", (_, many, content) => {
  const text = renderSummary({ rows: many, records: [] }, "poebench report out", { ...PLAIN, width: 100 });
  expect(text.trimEnd().split("\n").length).toBeLessThanOrEqual(50);
  expect(text).toMatch(content);
  expect(text).toMatch(/failed.*\nFor every table: poebench report out\n$/);
});

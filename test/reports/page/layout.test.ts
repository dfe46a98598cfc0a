import { expect, test } from "vitest";
import { commandsFor } from "../../../reports/results/provenance.ts";
import { arrange } from "../../../reports/results/results.ts";
import { failureSentence, headline, verdictText } from "../../../reports/sections/answer.ts";
import { readingNotes } from "../../../reports/tables/metric-table.ts";
import { PLAIN } from "../../../reports/tables/text.ts";
import { renderEvidence } from "../../../reports/text/terminal.ts";
import { repeats, row } from "../examples.ts";

test("the terminal shows figures with errors, the failures among them, and the answer", () => {
  const rows = [
    ...repeats("poe", [0.01, 0.012]),
    ...repeats("bam", [0.002, "diverged"]),
    ...repeats("advi", [0.5, 0.7]),
    ...repeats("poe", ["unsound", "unsound"], { target: "gmm" }),
    ...repeats("bam", [0.08, 0.082], { target: "gmm" }),
    ...repeats("advi", [0.079, 0.081], { target: "gmm" }),
  ];
  expect(renderEvidence({ rows, records: [] }, PLAIN)).toBe(`\
KL at 2,000 evaluations (forward KL divergence in nats; lower is better)
Target  poe              advi               bam
──────  ───────────────  ─────────────────  ──────────────────────────────
funnel  0.0110 ± 0.0014    0.60 ± 0.10      0.0020 ± 0.0010 (1/2 diverged)
gmm     2/2 unsound      0.0800 ± 0.0014 *  0.0810 ± 0.0014 =
Mean ± standard error over 2 repeats. * is the lowest, and = is statistically tied with it. A figure with
failed repeats is the mean of the rest, and is not ranked; where it is lowest, none leads.

Cells without a result
Target  Method  Budget  Repeats  Status    Why
──────  ──────  ──────  ───────  ────────  ────────
funnel  bam      2,000      1/2  diverged  it broke
gmm     poe      2,000      2/2  unsound   it broke

No method wins by KL on any of the 2 targets.
3 of 12 fits failed: 1 diverged and 2 unsound.
`);
});

test("a target without reference draws shows its ELBO, and a run that only failed says so", () => {
  const text = (rows: ReturnType<typeof repeats>) => renderEvidence({ rows, records: [] }, PLAIN);
  expect(text([row({ elbo: -12.345, elboSe: 0.02 })])).toMatch(/ELBO at 2,000.*\n.*\n.*\nfunnel +-12\.35 ± 0\.02/);
  expect(text(repeats("poe", ["failed"]))).toMatch(/failed +it broke\n[\s\S]*1 of 1 fit failed/);
});

test("options and budgets that differ by target give one table with bare names", () => {
  const rows = [
    ...repeats("poe[count=143]", [0.1], { target: "gmm", budget: 200_000, accounting: "paper" }),
    ...repeats("advi[batch=64]", [0.2], { target: "gmm", budget: 320_000, accounting: "paper" }),
    ...repeats("poe[count=50]", [0.1], { budget: 100_000, accounting: "paper" }),
    ...repeats("advi[batch=64]", [0.2], { budget: 320_000, accounting: "paper" }),
  ];
  const panels = arrange(rows);
  expect(panels.map((panel) => panel.columns)).toEqual([["poe", "advi"]]);
  expect(readingNotes(panels[0], "").slice(2)).toEqual([
    "Methods on one target have different budgets.",
    "Options: advi[batch=64].",
    "The options of poe differ by target.",
  ]);
});

test("a traceback has its first line in the table, and is printed whole once", () => {
  const error = "ValueError: no\nTraceback:\n  line 3\u001b[2J";
  const text = renderEvidence({ rows: repeats("walk", ["crashed", "crashed"], { error }), records: [] }, PLAIN);
  expect(text).toContain(
    "crashed  ValueError: no\n\nwalk on funnel, and 1 other cell:\n  ValueError: no\n  Traceback:\n    line 3\uFFFD[2J\n\n",
  );
});

test("variants that meet keep their labels", () => {
  const rows = ["bam[batch=32]", "bam[batch=8]", "bam", "mine[x=1]"].flatMap((method) => repeats(method, [0.1]));
  expect(arrange(rows)[0].columns).toEqual(["bam", "bam[batch=8]", "bam[batch=32]", "mine"]);
});

test("strict results on different budgets, and different accountings, are never ranked together", () => {
  const rows = [
    ...repeats("poe", [0.1], { budget: 20_000 }),
    ...repeats("bam", [0.2], { budget: 2000 }),
    ...repeats("poe", [0.3], { budget: 20_000, accounting: "paper" }),
  ];
  expect(arrange(rows).map(({ title, columns }) => [title, columns])).toEqual([
    ["2,000 evaluations", ["bam"]],
    ["20,000 evaluations", ["poe"]],
    ["20,000 evaluations, set-up not charged", ["poe"]],
  ]);
});

test("the answer counts each method's wins, and gives the gap to the runner-up", () => {
  const contest = (target: string, poe: number, bam: number) => [
    ...repeats("poe", [poe], { target }),
    ...repeats("bam", [bam], { target }),
  ];
  const [panel] = arrange([...contest("a", 0.5, 0.1), ...contest("b", 0.05, 0.3), ...contest("c", 5, 1)]);
  expect(headline(panel)).toBe("bam has the lowest KL on 2 of 3 targets and poe on 1.");
  expect(verdictText(panel.contests[1])).toBe("poe, 0.25 nats ahead of bam");
  expect(failureSentence(repeats("poe", [0.1, 0.1, "skipped"]))).toBe("2 fits, and none failed. 1 cell skipped.");
});

test.each([
  ["reverse KL", { reverseKl: 500 }, { reverseKl: 0.4 }],
  ["the ELBO, in rows that lack it", { elbo: -508 }, { elbo: 7.5 }],
])("the lowest KL is no win when it is beaten in %s", (_, poe, bam) => {
  const rows = ["a", "b"].flatMap((target) => [
    ...repeats("poe", [0.52, 0.53], { target, ...poe }),
    ...repeats("bam", [0.9, 0.91], { target, ...bam }),
  ]);
  const [panel] = arrange(rows);
  expect(headline(panel)).toMatch(/^No method wins by KL.* On 2 the lowest is beaten in reverse KL/);
  expect(verdictText(panel.contests[0])).toBe("poe, but bam beats it in reverse KL");
});

test("a method without a density is not applicable in KL, and is ranked by b2 beside its floor", () => {
  const rows = [
    ...repeats("poe", [0.1], { b2: 0.2, b2Floor: 0.001 }),
    ...repeats("bam", [0.9], { b2: 0.3, b2Floor: 0.001 }),
    row({ method: "nuts", draws: 400, b2: 0.008, b2Floor: 0.006 }),
  ];
  const text = renderEvidence({ rows, records: [] }, PLAIN);
  expect(text).toMatch(/^funnel +0\.1000 ± 0\.0010 \* +0\.9000 ± 0\.0010 +n\/a$/m);
  expect(text).toMatch(/^funnel +0\.2 +0\.3 +0\.008 \* +0\.001 to 0\.006$/m);
  expect(text).toContain("Lowest b2 on funnel: nuts, ahead of poe.");
  expect(text).toContain("3 fits, and none failed.");
});

test("rows alone give the commands that make exactly their cells again", () => {
  const rows = [
    ...["gmm", "it's.stan"].flatMap((target) => ["poe", "bam[batch=8]"].flatMap((m) => repeats(m, [1, 1], { target }))),
    ...repeats("advi", [1], { budget: 500, accounting: "paper" }),
  ];
  expect(commandsFor(rows)).toEqual([
    "poebench run -t gmm -t 'it'\\''s.stan' -m poe -m 'bam[batch=8]' --budget 2000 -r 2 --seed 1",
    "poebench run -t funnel -m advi --budget 500 -r 1 --seed 1 --accounting paper",
  ]);
});

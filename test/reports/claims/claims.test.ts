import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { listCells } from "../../../harness/studies/catalogue.ts";
import { PACKAGE_ROOT } from "../../../platform/installation.ts";
import { findings } from "../../../reports/claims/claims.ts";
import { regenerated } from "../../../reports/claims/marked-places.ts";
import { claimsSections } from "../../../reports/claims/section.ts";
import { judgeOrder, judgeRange, rankSumP } from "../../../reports/claims/verdicts.ts";

const figures = (values, more = {}) => ({ values, sharedSe: 0, unknown: 0, ...more });

/** Five repeats of a cell of the paper suite, with the fields that `outcome` gives each. */
function repeats(target, method, outcome) {
  const cell = listCells("paper").find((one) => one.target === target && one.method.startsWith(method));
  return [1, 2, 3, 4, 5].map((repeat) => ({ ...cell, repeat, status: "ok", ...outcome(repeat) }));
}

const verdicts = (rows) => Object.fromEntries(findings(rows).map(({ claim, verdict }) => [claim, verdict]));

describe("verdicts", () => {
  it("rest on Mann and Whitney's exact distribution", () => {
    // Of the 252 orders of five and five, 1, 2, 4, 7, 12 and 19 have at most 0 to 5 inversions.
    const high = [10, 20, 30, 40, 50];
    const chances = [5, 15, 25, 35, 45, 55].map((last) => 252 * rankSumP([1, 2, 3, 4, last], high));
    expect(chances.map(Math.round)).toEqual([1, 2, 4, 7, 12, 19]);
    expect(rankSumP([1, 2], [0, 3, 4])).toBeCloseTo(0.4);
  });

  it.each([
    ["holds", figures([1, 2, 3]), figures([4, 5, 6])],
    ["does not hold", figures([4, 5, 6]), figures([1, 2, 3])],
    ["too close to call", figures([1, 2, 5]), figures([3, 4, 6])],
    ["too close to call", figures([1]), figures([100])],
    ["too close to call", figures([1, 2, 3], { sharedSe: 2 }), figures([4, 5, 6])],
    ["holds", figures([1, 2, 3, 4, 5]), figures([6, 7, 8, 9, 1e12])],
    ["does not hold", figures([Infinity, Infinity, Infinity]), figures([4, 5, 6])],
    ["too close to call", figures([Infinity, Infinity, Infinity]), figures([Infinity, Infinity, Infinity])],
    ["no figure", figures([1, 2], { unknown: 3 }), figures([4, 5, 6, 7, 8])],
  ])("of an ordering: %s (%#)", (verdict, lower, higher) => {
    expect(judgeOrder(lower, higher)).toBe(verdict);
  });

  it("of a range follow the interval of the mean", () => {
    // 10 ± 2.48
    const judged = (least, most) => judgeRange(figures([9, 10, 11]), least, most);
    expect([judged(7.4, 12.6), judged(7.6, 20), judged(12.6, 20)]).toEqual([
      "holds",
      "too close to call",
      "does not hold",
    ]);
  });
});

describe("the claims", () => {
  const rows = [
    ...repeats("diamond", "poe", (r) => ({
      kl: 0.1 + r / 100,
      "diagnostics.activeExperts": 5 + r,
      "diagnostics.constantExperts": 39,
    })),
    ...repeats("diamond", "advi", () => ({ status: "diverged" })),
    ...repeats("diamond", "bam", (r) => ({ kl: 0.105 + r / 100 })),
    ...repeats("diamond", "realnvp", (r) => ({ kl: r / 100 })),
  ];

  it("are judged from the rows", () => {
    expect(verdicts(rows)).toMatchObject({
      "KL: poe below advi": "holds",
      "KL: poe below bam": "too close to call",
      "KL: poe below realnvp": "does not hold",
      "Fisher: poe below bam": "no figure",
      "47 active": "holds",
    });
  });

  it("take no notice of cells at other settings", () => {
    for (const change of [{ accounting: "strict" }, { budget: 20_000 }, { method: "poe" }]) {
      expect(claimsSections({ rows: rows.map((row) => ({ ...row, ...change })) })).toEqual([]);
    }
  });

  it("each name a cell that the suite or a study has", () => {
    const cells = ["paper", "experts", "learning", "eigenvalues", "normaliser"].flatMap(listCells);
    const kinds = findings(cells.map((cell) => ({ ...cell, repeat: 1, status: "timeout" }))).map(({ kind }) => kind);
    const count = (kind) => kinds.filter((other) => other === kind).length;
    expect([count("ordering"), count("active experts"), count("study")]).toEqual([62, 11, 14]);
  });

  it("fill marked places from committed rows, and leave the rest of a page alone", async () => {
    const root = mkdtempSync(join(tmpdir(), "poebench-"));
    onTestFinished(() => rmSync(root, { recursive: true }));
    const page = join(root, "README.md");
    const place = (marker) => `<!-- generated: ${marker} -->\nstale\n<!-- /generated -->\n`;
    mkdirSync(join(root, "results", "reference"), { recursive: true });
    writeFileSync(join(root, "results", "reference", "paper.jsonl"), rows.map((row) => JSON.stringify(row)).join("\n"));
    const markers = [
      "from=pap* section=claims",
      "from=paper metric=kl method=bam",
      'from=paper chart=overview alt="A b"',
    ];
    writeFileSync(page, `Before $& \n${markers.map(place).join("")}After\n`);

    const files = await regenerated(root);
    const text = files.get(page);
    expect(text).toMatch(/^Before \$& \n<!--[\s\S]*-->\nAfter\n$/);
    expect(text).toContain(
      "| diamond | KL: poe below realnvp | does not hold | 0.13 (0.11 to 0.15) | 0.03 (0.01 to 0.05) |",
    );
    expect(text).toContain("| diamond | 0.135 ± 0.007 |");
    expect(text).toContain("![A b](overview.svg)");
    expect(text).not.toContain("stale");
    expect(files.get(join(root, "overview.svg"))).toContain("diamond");
    writeFileSync(page, text);
    expect(await regenerated(root)).toEqual(files);

    writeFileSync(page, "<!-- generated: from=paper -->\n");
    await expect(regenerated(root)).rejects.toThrow(/does not end/);
  });

  it("and every other marked place in the docs are up to date (if not: npm run docs)", async () => {
    const files = await regenerated(PACKAGE_ROOT);
    expect([...files.keys()]).toContain(join(PACKAGE_ROOT, "docs", "paper.md"));
    for (const [path, text] of files) expect(readFileSync(path, "utf8"), path).toBe(text);
  });
});

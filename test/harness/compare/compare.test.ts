import { describe, expect, it } from "vitest";
import { compareMethods, compareRows } from "../../../harness/compare/compare.ts";
import type { Row } from "../../../harness/records/row.ts";
import { Random } from "../../../numerics/random/random.ts";
import { holm, pairedP, twoSampleP } from "../../../numerics/statistics/significance.ts";
import { expectClose } from "../../support/close.ts";

/** A repeat for each value. A string is a status. */
function rows(values: (number | string)[], fields: Partial<Row> = {}, metric = "kl"): Row[] {
  return values.map((value, i) => ({
    ...{ target: "t", method: "m", budget: 100, repeat: i + 1, accounting: "strict", format: 1 },
    ...(typeof value === "string" ? { status: value } : { status: "ok", [metric]: value }),
    ...fields,
  }));
}
const around = (centre: number): number[] => [0.98, 1.01, 1, 1.02, 0.99].map((factor) => centre * factor);
const signed = (values: number[], fields = {}): Row[] => rows(values, fields, "negLlh");
const verdicts = (...sides: Parameters<typeof compareRows>) => compareRows(...sides).lines.map((line) => line.verdict);

describe("the tests", () => {
  it("match the textbook results for Student's sleep data", () => {
    const first = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0, 2];
    const second = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4];
    expectClose([2 * twoSampleP(first, second), 2 * pairedP(first, second)], [0.07919, 0.002833], 1e-5);
  });

  it("adjust as Holm does", () => {
    expectClose(holm([0.04, 0.001, 0.03, 0.5]), [0.09, 0.004, 0.09, 0.5], 1e-12);
  });
});

describe("verdicts", () => {
  const ok = rows(around(1));
  const flaky = rows([1, 1.01, "diverged", 0.99, 1]);
  const dead = rows(Array(5).fill("diverged"));

  it.each([
    ["0 to 0", rows([0, 0, 0]), rows([0, 0, 0]), "unchanged"],
    ["−10 to −2", signed(around(-10)), signed(around(-2)), "worse"],
    ["−2 to −10", signed(around(-2)), signed(around(-10)), "better"],
    ["1 to NaN", ok, rows(around(Number.NaN)), "newly failing"],
    ["1 to Infinity once", ok, rows([1, 1, Infinity, 1, 1]), "newly failing"],
    ["a cell that vanishes", ok, [], "missing"],
    ["a cell that appears", [], ok, "new"],
    ["twice as large", ok, rows(around(2)), "worse"],
    ["half as large", ok, rows(around(0.5)), "better"],
    ["certain but small", rows([1, 1, 1]), rows([1.05, 1.05, 1.05]), "unchanged"],
    ["large but uncertain", rows([1, 3, 0.5, 2, 1]), rows([4, 1, 2, 0.8, 5]), "unchanged"],
    ["noise about zero", rows(around(-2e-4)), rows(around(3e-4)), "unchanged"],
    ["from below zero", rows(around(-2e-4)), rows(around(0.05)), "worse"],
    [
      "Neg-LLH just above its floor",
      signed([14.87, 14.871, 14.87], { floor: 14.86 }),
      signed([14.89, 14.891, 14.89]),
      "worse",
    ],
    [
      "nine diverged and one good",
      rows(Array(10).fill(1)),
      rows([...Array(9).fill("diverged"), 0.001]),
      "newly failing",
    ],
    ["a first failure", ok, flaky, "newly failing"],
    ["one more failure of a flaky method", flaky, rows([1, "diverged", 1, "unsound", 1]), "unchanged"],
    ["many more failures", flaky, rows(["crashed", "timeout", 1, "unsound", "diverged"]), "newly failing"],
    ["no more failures", flaky, ok, "fixed"],
    ["no more failures, but a poor fit", flaky, rows(around(9)), "worse"],
    ["from all failing", dead, ok, "fixed"],
    ["always failing", dead, dead, "unchanged"],
    ["from skipped to failing", rows(["skipped"]), rows(["crashed"]), "newly failing"],
    ["a repeat that vanishes", ok, ok.filter((row) => row.repeat !== 2), "missing"],
    ["a shorter run", ok, ok.slice(0, 3), "unchanged"],
    ["one wild repeat", ok, rows([1, 1, 1.55e297, 1, 1]), "worse"],
    ["a lower ELBO", rows(around(-5), {}, "elbo"), rows(around(-7), {}, "elbo"), "worse"],
  ])("%s", (_, base, next, verdict) => {
    const { lines, regression } = compareRows(base, next);
    expect(lines.map((line) => line.verdict)).toEqual([verdict]);
    expect(regression).toBe(["worse", "newly failing", "missing"].includes(verdict));
  });

  it("notice a metric that comes or goes", () => {
    expect(verdicts(ok, rows(around(1), {}, "fisher"))).toEqual(["missing", "new"]);
  });

  it.each(["reverseKl", "b2", "wasserstein"])("catch a rise in %s behind a KL that fell", (metric) => {
    const [base, next] = [rows(around(1), { [metric]: 0.1 }), rows(around(0.5), { [metric]: 0.9 })];
    expect(compareRows(base, next).lines).toMatchObject([
      { metric, verdict: "worse" },
      { metric: "kl", verdict: "better" },
    ]);
  });

  it("take metrics that an old base lacks as new, even an infinite one", () => {
    const next = rows(around(1), { reverseKl: Infinity, b2: 0.5 });
    expect(verdicts(ok, next)).toEqual(["new", "new", "unchanged"]);
    expect(compareRows(ok, next, { strict: true }).regression).toBe(false);
    const elbos = (centre: number, fields = {}) => rows(around(centre), fields, "elbo");
    expect(verdicts(elbos(-5), elbos(-7, { b2: 0.5 }))).toEqual(["worse", "new"]);
  });

  it("judge a method without a density on its draws alone", () => {
    const run = [...rows(around(1), { b2: 0.5 }), ...rows(around(0.004), { method: "nuts", draws: 900 }, "b2")];
    expect(compareMethods({ rows: run, method: "m" }, { rows: run, method: "nuts" })).toMatchObject({
      regression: false,
      lines: [{ metric: "b2", verdict: "better" }],
      notes: [expect.stringMatching(/not applicable.*nuts/)],
    });
  });

  it.each([
    [{ stan: "2.36.0" }, { stan: "2.37.0" }, /2\.36\.0 against 2\.37\.0/],
    [{ stan: "0.23.0", backend: "stanli" }, { stan: "0.24.0", backend: "stanli" }, /^the versions of stanli differ/],
    [{ fingerprint: "a" }, { fingerprint: "b" }, /program, data or reference draws/],
    [{ budget: 100 }, { budget: 200 }, /budgets differ/],
    [{}, { accounting: "paper" as const }, /accounting differs/],
  ])("call %j and %j not comparable, which only --strict fails", (before, after, reason) => {
    const sides = [rows(around(1), before), rows(around(5), after)] as const;
    expect(compareRows(...sides)).toMatchObject({
      regression: false,
      lines: [{ verdict: "not comparable", reason: expect.stringMatching(reason) }],
    });
    expect(compareRows(...sides, { strict: true }).regression).toBe(true);
  });

  it("allow for the error of scoring only when the reference draws differ", () => {
    const base = rows(around(1), { floor: 3, klSe: 0.1 });
    expect(verdicts(base, rows(around(1.3), { floor: 3, klSe: 0.1 }))).toEqual(["worse"]);
    expect(verdicts(base, rows(around(1.3), { floor: 3.02, klSe: 0.1 }))).toEqual(["unchanged"]);
    expect(verdicts(base, rows(around(2), { floor: 3.02, klSe: 0.1 }))).toEqual(["worse"]);
  });

  it("follow a model whose files have moved", () => {
    const at = (target: string): Partial<Row> => ({ target, fingerprint: "f", stan: "2.37.0" });
    expect(verdicts(rows(around(1), at("/a/m.stan")), rows(around(2), at("/b/m.stan")))).toEqual(["worse"]);
  });

  it("say when the repeats are too few to tell", () => {
    for (const [base, next] of [
      [[1], [3]],
      [
        [1, 2],
        [3, 7],
      ],
    ]) {
      const { lines, notes, regression } = compareRows(rows(base), rows(next));
      expect([lines[0].reason, notes[0]]).toEqual([
        expect.stringContaining("too few"),
        expect.stringContaining("too few"),
      ]);
      expect(regression).toBe(false);
    }
  });

  it("use shared seeds to see a shift smaller than the scatter", () => {
    const scattered = [1, 3, 0.5, 2, 6];
    const shifted = scattered.map((value, i) => value * (1.3 + 0.01 * i));
    expect(verdicts(rows(scattered, { seed: 1 }), rows(shifted, { seed: 1 }).reverse())).toEqual(["worse"]);
    expect(verdicts(rows(scattered, { seed: 1 }), rows(shifted, { seed: 2 }))).toEqual(["unchanged"]);
  });

  it("do not take a copied row for a second repeat, nor pick between two results", () => {
    expect(verdicts([...rows([1]), ...rows([1])], [...rows([3]), ...rows([3])])).toEqual(["not comparable"]);
    expect(() => compareRows([...rows([1]), ...rows([2])], ok)).toThrow(/twice, with different results/);
  });

  it("show times, and gate on them only on request", () => {
    const sides = [rows(around(1), { seconds: 1 }), rows(around(1), { seconds: 9 })] as const;
    expect(compareRows(...sides)).toMatchObject({
      regression: false,
      lines: [{ base: { seconds: 1 }, new: { seconds: 9 } }],
    });
    expect(verdicts(...sides, { metrics: ["seconds"] })).toEqual(["worse"]);
  });

  it("pair two methods of one run", () => {
    const run = [...rows(around(1), { method: "advi" }), ...rows(around(0.2), { method: "poe" })];
    const pair = (base: string, next: string) =>
      compareMethods({ rows: run, method: base }, { rows: run, method: next });
    expect(pair("advi", "poe").lines).toMatchObject([{ verdict: "better", baseMethod: "advi", method: "poe" }]);
    expect(() => pair("adiv", "poe")).toThrow('did you mean "advi"');
  });
});

describe("over a table of 40 noisy cells", () => {
  const table = (rng: Random, fault: number): Row[] =>
    Array.from({ length: 40 }, (_, cell) =>
      rows(
        Array.from({ length: 5 }, () => (cell === 0 ? fault : 1) * Math.exp(0.4 * rng.normal())),
        { target: `t${cell}` },
      ),
    ).flat();
  const alarms = (fault: number, trials: number): number => {
    const rng = new Random("table", fault);
    return Array.from({ length: trials }).filter(() => compareRows(table(rng, 1), table(rng, fault)).regression).length;
  };

  it("false alarms stay within the 1% promised", () => {
    expect(alarms(1, 300)).toBeLessThanOrEqual(8); // The 99.6% point of 300 trials at 1%.
  });

  it("one cell made ten times worse is caught", () => {
    expect(alarms(10, 100)).toBeGreaterThanOrEqual(90);
  });
});

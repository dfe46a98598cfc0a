import { expect, test } from "vitest";
import type { Row } from "../../../harness/records/row.ts";
import { Random } from "../../../numerics/random/random.ts";
import { studentTail } from "../../../numerics/statistics/significance.ts";
import { criticalT, rank } from "../../../reports/results/ranking.ts";
import { arrange } from "../../../reports/results/results.ts";
import { pool, summarise } from "../../../reports/results/summary.ts";
import { repeats, row } from "../examples.ts";

function standings(rows: Row[], metric: "kl" | "negLlh" = "kl") {
  const [{ entries }] = arrange(rows)[0].contests;
  return Object.fromEntries(entries.map((entry) => [entry.column, entry.standings[metric]]));
}

test("repeats shrink the spread's part of the error, and not the part that comes from shared draws", () => {
  const [spread, shared] = pool([
    [1, 2, 3].map((value) => ({ value, se: 0.5 })),
    Array.from({ length: 100 }, () => ({ value: 1, se: 0.5 })),
  ]);
  expect(spread?.value).toBe(2);
  expect(spread?.se).toBeCloseTo(Math.sqrt(1 / 3 + 0.25), 12);
  expect(spread?.freedom).toBeCloseTo(2 * 1.75 ** 2, 12);
  expect(shared).toEqual({ value: 1, se: 0.5, freedom: Infinity, scoringSe: 0.5 });
});

test("nine diverged repeats and one good one are counted, and lose to a steady worse method", () => {
  const lucky = repeats("advi", [0.001, ...Array(9).fill("diverged")]);
  expect(summarise([lucky], "kl")[0].failures).toEqual(new Map([["diverged", 9]]));
  expect(standings([...lucky, ...repeats("bam", [0.5, 0.5])])).toEqual({ advi: undefined, bam: "best" });
});

test.each([Number.NaN, Infinity, -Infinity])("a figure of %s is a failure, though its status is ok", (value) => {
  const rows = repeats("advi", [0.001, value]);
  expect(summarise([rows], "kl")[0].failures).toEqual(new Map([["not finite", 1]]));
  expect(standings([...rows, ...repeats("bam", [0.5])]).advi).toBeUndefined();
});

test("an unsound result is never ranked or averaged, even when its row carries a figure", () => {
  const unsound = row({ status: "unsound", kl: -3, klSe: 0.01 });
  expect(summarise([[unsound]], "kl")[0].pooled).toBeUndefined();
  expect(standings([unsound, ...repeats("bam", [0.5])])).toEqual({ poe: undefined, bam: "best" });
});

test("a method with no rival, or only a skipped one, wins nothing", () => {
  expect(standings([...repeats("poe", [0.1]), ...repeats("realnvp", ["skipped"])]).poe).toBeUndefined();
});

test("overlapping repeats tie, separated ones do not, and one wild repeat buys no tie", () => {
  const rows = [
    ...repeats("poe", [0.1, 0.11, 0.12]),
    ...repeats("advi", [0.105, 0.115, 0.125]),
    ...repeats("bam", [0.2, 0.21, 0.22]),
    ...repeats("realnvp", [0.1, 0.11, 30]),
  ];
  expect(standings(rows)).toEqual({ poe: "best", advi: "tied", bam: "behind", realnvp: "behind" });
});

test("a figure within its error of scoring ties with a leader that is known far more exactly", () => {
  const exact = repeats("realnvp", [0, 1e-5, -1e-5], { klSe: 1e-5 });
  const rows = [...exact, ...repeats("poe", [0.0007, 0.0008, 0.0009], { klSe: 0.0009 })];
  expect(standings(rows)).toEqual({ realnvp: "best", poe: "tied" });
});

test("Neg-LLH takes KL's ranking, which the entropy's error does not blur", () => {
  const rows = [...repeats("poe", [0.001]), ...repeats("bam", [0.02])];
  const both = rows.map((one) => ({ ...one, negLlh: 5 + (one.kl ?? 0), negLlhSe: 0.03 }));
  const alone = both.map(({ kl: _kl, klSe: _se, ...rest }) => rest);
  expect(standings(both, "negLlh").bam).toBe("behind");
  expect(standings(alone, "negLlh").bam).toBe("tied");
});

test("negative figures rank by size, not by ratio", () => {
  const rows = [-10, -2].map((negLlh, i) => row({ method: `m${i}`, negLlh, negLlhSe: 0.01 }));
  expect(standings(rows, "negLlh")).toEqual({ m0: "best", m1: "behind" });
});

test("the critical values leave 2.5% in the tail of Student's t", () => {
  for (const freedom of [1, 2, 3, 5, 10, 100]) expect(studentTail(criticalT(freedom), freedom)).toBeCloseTo(0.025, 4);
});

test("two equally good methods are told apart about one time in twenty", () => {
  const rng = new Random("ties");
  const trials = 2000;
  const draw = () => Array.from({ length: 5 }, () => ({ value: 1 + 0.1 * rng.normal(), se: 0 }));
  const outcomes = pool(Array.from({ length: 2 * trials }, draw)).map((pooled) => ({ pooled, failures: new Map() }));
  let apart = 0;
  for (let i = 0; i < trials; i++) apart += Number(rank(outcomes.slice(2 * i, 2 * i + 2), "kl").includes("behind"));
  expect(apart / trials).toBeGreaterThan(0.03);
  expect(apart / trials).toBeLessThan(0.065);
});

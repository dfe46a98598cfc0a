import { expect, test } from "vitest";
import type { Row } from "../../../harness/records/row.ts";
import { arrange } from "../../../reports/results/results.ts";
import { pool, summarise } from "../../../reports/results/summary.ts";
import { repeats, row } from "../examples.ts";

function standings(rows: Row[], metric: "kl" | "negLlh" | "reverseKl" = "kl") {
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
  expect(shared).toEqual({ value: 1, se: 0.5 });
});

test("nine diverged repeats and one good one are counted, and none leads while their figure is the lowest", () => {
  const lucky = repeats("advi", [0.001, ...Array(9).fill("diverged")]);
  expect(summarise([lucky], "kl")[0].failures).toEqual(new Map([["diverged", 9]]));
  expect(standings([...lucky, ...repeats("bam", [0.5, 0.5])])).toEqual({ advi: undefined, bam: undefined });
  expect(standings([...lucky, ...repeats("bam", [0.0005, 0.0005])])).toEqual({ advi: undefined, bam: "best" });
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

test("repeats that never overlap are no tie, though the error that they share covers the gap", () => {
  // Forward KL on the diamond, from 320,000 evaluations.
  const fitted = (method: string, figures: number[][]) =>
    figures.map(([kl, klSe], i) => row({ method, repeat: i + 1, kl, klSe }));
  const learned = fitted(
    "poe-learned",
    [-0.002, 0.00031, 0.00074, 0.00091, -0.00052].map((kl) => [kl, 0.0008]),
  );
  const flow = fitted("realnvp", [
    [0.044, 0.014],
    [0.025, 0.011],
    [0.026, 0.015],
    [0.0071, 0.0024],
    [0.033, 0.015],
  ]);
  expect(standings([...learned, ...flow])).toEqual({ "poe-learned": "best", realnvp: "behind" });
  const wide = [
    ...repeats("advi", [2.9, 2.8, 2.9], { klSe: 0.43 }),
    ...repeats("bam", [3.3, 3.4, 3.3], { klSe: 0.45 }),
  ];
  expect(standings(wide)).toEqual({ advi: "best", bam: "behind" });
});

test.each([[[1.55e297]], [[1.4, 1.55e297]], [[1.4, 1.5, 1.3, 1.6, 1.55e297]]])("%j ties with nothing sane", (wild) => {
  const rows = repeats("poe", wild).map((one) => ({ ...one, klSe: one.kl }));
  expect(
    standings([
      ...rows,
      ...repeats(
        "bam",
        wild.map(() => 1.5),
      ),
    ]),
  ).toEqual({ poe: "behind", bam: "best" });
  expect(summarise([rows], "kl")[0].pooled?.se).toBeLessThan(Infinity);
});

test("a method that ties with a noisy leader is behind when another beats it", () => {
  const rows = [
    ...repeats("a", [0.02, 0.1, 0.17]),
    ...repeats("b", [0.1, 0.101, 0.1]),
    ...repeats("c", [0.13, 0.131, 0.13]),
  ];
  expect(standings(rows)).toEqual({ a: "best", b: "tied", c: "behind" });
});

test("an infinite reverse KL is the worst figure, and no failure", () => {
  const rows = [...repeats("poe", [0.1], { reverseKl: Infinity }), ...repeats("bam", [0.9], { reverseKl: 2 })];
  expect(standings(rows, "reverseKl")).toEqual({ poe: "behind", bam: "best" });
  expect(standings(rows)).toEqual({ poe: "best", bam: "behind" });
});

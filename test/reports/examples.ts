import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { type CellRecord, toJson } from "../../harness/records/record.ts";
import type { Row } from "../../harness/records/row.ts";
import { Random } from "../../numerics/random/random.ts";
import { type Run, sortIntoRuns } from "../../reports/results/runs.ts";

export function row(fields: Partial<Row> = {}): Row {
  const cell = { target: "funnel", method: "poe", repeat: 1, budget: 2000, seed: 1 };
  return { ...cell, status: "ok", accounting: "strict", format: 1, ...fields };
}

/** A row for each outcome: a number is that repeat's KL, and a word is its failure. */
export function repeats(method: string, outcomes: (number | string)[], fields: Partial<Row> = {}): Row[] {
  return outcomes.map((outcome, i) => {
    const result = typeof outcome === "number" ? { kl: outcome, klSe: 0.001 } : { status: outcome, error: "it broke" };
    return row({ method, repeat: i + 1, ...result, ...fields });
  });
}

/** As if each list of rows were a file. */
export function runsOf(...files: Row[][]): Run[] {
  const unrecorded = { records: new Map(), targetPreviews: [], commands: [] };
  return sortIntoRuns(files.map((rows, i) => ({ path: `file-${i + 1}`, rows, ...unrecorded })));
}

export const RECORD: Extract<CellRecord, { status: "ok" }> = {
  format: 1,
  key: "k",
  cell: {
    target: "funnel",
    method: "bam[batch=8]",
    options: {},
    budget: 2000,
    repeat: 1,
    seed: 7,
    accounting: "paper",
  },
  fingerprint: "f",
  provenance: {
    poebench: "1.0.0",
    node: "20",
    stan: "2.37",
    commit: "abc",
    cpu: "a CPU",
    date: "2026-01-02T03:04:05Z",
  },
  target: { dim: 2, kind: "synthetic", floor: { value: 2.5, se: 0.01 } },
  cost: {
    evaluations: 1990,
    uncharged: 500,
    rejected: 3,
    phases: { pilots: 500, fit: 1990 },
    seconds: 0.25,
    scoringSeconds: 0.1,
    peakMemoryMb: 80,
  },
  trace: [],
  diagnostics: { steps: 12, path: [1, 2], rule: "adam" },
  status: "ok",
  metrics: { kl: { value: 0.1, se: 0.01 }, fisher: { value: Infinity, se: Number.NaN }, khat: 0.4 },
};

/** Text that each format would otherwise take for its own syntax. */
export const AWKWARD = [
  `</script><img src=x onerror="alert(1)">`,
  "a|b *c* _d_ [e](f) `g` $h$ ~i~ &amp; \\",
  "50% of #1 & {x}^2 --flag",
  "=SUM(1,2)",
  "modèle σ 模型\u001b[31m\nnext",
  "__proto__",
];

/** A folder that is removed when the file's tests end. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "poebench-reports-"));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function writeRows(path: string, rows: Row[]): string {
  writeFileSync(path, rows.map((one) => `${toJson(one)}\n`).join(""));
  return path;
}

/** Made-up rows of a sweep of ten methods, scored from summaries, in which later targets are harder. */
export function largeSweep(targets = 120): Row[] {
  const rng = new Random("large sweep");
  const methods = "poe poe-learned advi bam realnvp laplace triangular pathfinder nuts nuts[metric=low-rank]".split(
    " ",
  );
  return Array.from({ length: targets }, (_, t) =>
    methods.map((method, m) => {
      const dim = Math.round(2 * 10 ** (4 * (t / (targets - 1)) ** 3));
      const cell = { target: `radon_county_${t}-hierarchical_intercept_centered`, method, budget: 20_000, dim };
      if (dim > 500 && m < 2) return row({ ...cell, status: "skipped", error: "needs too much memory" });
      if (rng.uniform() < 0.03) return row({ ...cell, status: "diverged", error: "the loss is not finite" });
      const b2 = 0.001 + Math.exp(-7 + (5 * t) / targets + ((m * 7) % 10) / 3 + 1.5 * rng.normal());
      const seconds = 0.02 * (m + 1) * dim * Math.exp(rng.normal());
      const share = rng.uniform() ** 2;
      const solved = b2 < 0.01 && { evaluationsToSolve: Math.ceil(20_000 * share), secondsToSolve: seconds * share };
      const kind = method.startsWith("nuts") ? { draws: 900 } : { reverseKl: b2 * Math.sqrt(dim), reverseKlSe: 0.003 };
      return row({ ...cell, b2, b2Se: b2 / 10, b2Floor: 0.001, seconds, evaluations: 20_000, ...solved, ...kind });
    }),
  ).flat();
}

import { distinct, extent } from "../results/collections.ts";
import { METRIC_FACTS, type Metric } from "../results/metrics.ts";
import { budgetsOf, type Contest, type Entry, type Panel } from "../results/results.ts";
import type { Table, TableCell } from "../sections/section.ts";
import { counted, listed, whole } from "../text/labels.ts";
import { plainNumber } from "./numbers.ts";

const ABSENT: TableCell = { text: "–", mark: "muted" };

/** Targets by methods. A target that lacks the metric is left out, unless it failed throughout. */
export function metricTable(panel: Panel, metric: Metric): Table {
  const contests = contestsWith(panel, metric);
  const showsFloor = metric === "negLlh" && contests.some((contest) => contest.floor);
  const showsBudget = panel.budget === undefined;
  const { label, meaning } = METRIC_FACTS[metric];
  return {
    title: `${label} at ${panel.title} (${meaning}; lower is better)`,
    columns: [
      { label: "Target", words: true },
      ...(showsBudget ? [{ label: "Budget" }] : []),
      ...panel.columns.map((column) => ({ label: column })),
      ...(showsFloor ? [{ label: "Floor" }] : []),
    ],
    rows: contests.map((contest) => [
      contest.target,
      ...(showsBudget ? [budgetCell(contest)] : []),
      ...entryCells(panel, contest, metric),
      ...(showsFloor ? [contest.floor ? { estimate: contest.floor, mark: "muted" as const } : ABSENT] : []),
    ]),
  };
}

export function contestsWith(panel: Panel, metric: Metric): Contest[] {
  return panel.contests.filter((contest) => contest.metrics.includes(metric) || !anySucceeded(contest));
}

function anySucceeded({ entries }: Contest): boolean {
  return entries.some((entry) => entry.rows.some((row) => row.status === "ok"));
}

/** The ELBO of the targets that have no reference draws, if there are any. */
export function unscoredTable(panel: Panel): Table | undefined {
  const contests = panel.contests.filter((contest) => contest.metrics.length === 0 && anySucceeded(contest));
  if (contests.length === 0) return undefined;
  return {
    title: `ELBO at ${panel.title} (targets without reference draws; higher is better; not ranked)`,
    columns: [{ label: "Target", words: true }, ...panel.columns.map((column) => ({ label: column }))],
    rows: contests.map((contest) => [contest.target, ...entryCells(panel, contest, "elbo")]),
  };
}

function budgetCell({ entries }: Contest): TableCell {
  const budgets = budgetsOf(entries);
  return {
    text: distinct([budgets[0], budgets.at(-1)])
      .map(whole)
      .join("–"),
    order: budgets[0],
  };
}

function entryCells(panel: Panel, contest: Contest, metric: Metric | "elbo"): TableCell[] {
  const byColumn = new Map(contest.entries.map((entry) => [entry.column, entry]));
  return panel.columns.map((column) => {
    const entry = byColumn.get(column);
    return entry ? entryCell(entry, metric) : { ...ABSENT, detail: "not run" };
  });
}

export function entryCell(entry: Entry, metric: Metric | "elbo"): TableCell {
  const { pooled, failures } = entry.outcomes[metric];
  const standing = metric === "elbo" ? undefined : entry.standings[metric];
  const repeats = entry.rows.slice(0, 10).map((row) => {
    const value = row[metric];
    return row.status === "ok" && value !== undefined ? plainNumber(value, 4) : row.status;
  });
  const more = entry.rows.length > repeats.length ? ", …" : "";
  const detail = `${entry.method} at ${whole(entry.budget)}: ${repeats.join(", ")}${more}`;
  if (failures.size === 0) {
    return pooled ? { estimate: pooled, mark: standing === "behind" ? undefined : standing, detail } : ABSENT;
  }
  if (failures.get("skipped") === entry.rows.length) return { text: "skipped", mark: "muted", detail };
  const failed = failureText(failures, entry.rows.length);
  return pooled ? { estimate: pooled, note: failed, mark: "bad", detail } : { text: failed, mark: "bad", detail };
}

/** "2/5 diverged" */
export function failureText(failures: Map<string, number>, repeats: number): string {
  return [...failures].map(([status, count]) => (repeats === 1 ? status : `${count}/${repeats} ${status}`)).join(", ");
}

/** How to read the panel's tables. `marks` says how the format shows the best figure and its ties. */
export function readingNotes(panel: Panel, marks: string): string[] {
  const entries = panel.contests.flatMap((contest) => contest.entries);
  const [fewest, most] = extent(entries.map((entry) => entry.rows.length));
  const notes = [
    most === 1
      ? "One repeat: ± is the standard error of scoring alone, and says nothing of luck in the fit."
      : `Mean ± standard error over ${fewest === most ? "" : `${fewest} to `}${counted(most, "repeat")}.`,
  ];
  if (entries.some(({ standings }) => Object.values(standings).some(Boolean))) notes.push(marks);
  if (entries.some(({ outcomes }) => Object.values(outcomes).some((one) => one.pooled && one.failures.size > 0))) {
    notes.push("A figure with failed repeats is the mean of the rest, and is not ranked.");
  }
  if (panel.contests.some((contest) => budgetsOf(contest.entries).length > 1)) {
    notes.push("Methods on one target have different budgets.");
  }
  const variants = panel.columns.map((column) => ({
    column,
    labels: distinct(entries.map((entry) => (entry.column === column ? entry.method : undefined))),
  }));
  const fixed = variants.filter(({ column, labels }) => labels.length === 1 && labels[0] !== column);
  const varying = variants.filter(({ labels }) => labels.length > 1).map(({ column }) => column);
  if (fixed.length > 0) notes.push(`Options: ${fixed.map(({ labels }) => labels[0]).join("; ")}.`);
  if (varying.length > 0) notes.push(`The options of ${listed(varying)} differ by target.`);
  return notes;
}

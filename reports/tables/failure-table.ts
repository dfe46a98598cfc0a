import { groupBy } from "../results/collections.ts";
import { isUsable, METRIC_FACTS, METRICS } from "../results/metrics.ts";
import { failureOf, type Panel } from "../results/results.ts";
import type { Table } from "../sections/section.ts";
import { counted, printable, shorten, whole } from "../text/labels.ts";

/** A line for each way in which each entry failed or was skipped, with the first message; nothing when none did. */
export function failureTable(panels: Panel[], messageLength: number): Table | undefined {
  const entries = panels.flatMap((panel) => panel.contests).flatMap((contest) => contest.entries);
  const rows = entries.flatMap((entry) => {
    const byStatus = groupBy(entry.rows, (row) => failureOf(row) ?? row.status);
    byStatus.delete("ok");
    return [...byStatus].map(([status, [first, ...others]]) => {
      const broken = METRICS.filter((metric) => !isUsable(metric, first[metric] ?? 0));
      const message = first.error ?? broken.map((name) => `${METRIC_FACTS[name].label} is ${first[name]}`).join(", ");
      return [
        first.target,
        { text: entry.column, detail: entry.method },
        { text: whole(entry.budget), order: entry.budget },
        { text: `${others.length + 1}/${entry.rows.length}`, order: others.length + 1 },
        { text: status, mark: status === "skipped" ? ("muted" as const) : ("bad" as const) },
        shorten(linesOf(message)[0], messageLength),
      ];
    });
  });
  if (rows.length === 0) return undefined;
  const words = (label: string) => ({ label, words: true });
  return {
    title: "Cells without a result",
    columns: [
      words("Target"),
      words("Method"),
      { label: "Budget" },
      { label: "Repeats" },
      words("Status"),
      words("Why"),
    ],
    rows,
  };
}

/** Each distinct message of several lines, such as a traceback, with the first cell that gave it. */
export function longMessages(panels: Panel[]): { title: string; lines: string[] }[] {
  const rows = panels.flatMap(({ contests }) => contests.flatMap(({ entries }) => entries.flatMap(({ rows }) => rows)));
  return [...groupBy(rows, (row) => row.error ?? "")].flatMap(([message, [{ method, target }, ...others]]) => {
    const lines = linesOf(message).map(printable);
    const more = others.length > 0 ? `, and ${counted(others.length, "other cell")}` : "";
    return lines.length > 1 ? [{ title: printable(`${method} on ${target}${more}`), lines }] : [];
  });
}

function linesOf(message: string): string[] {
  return message.trim().split(/\r?\n/);
}

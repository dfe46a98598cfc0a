import { chunks } from "../../results/collections.ts";
import { METRIC_FACTS, type Metric } from "../../results/metrics.ts";
import { arrange, contestsWith, type Entry, entryKey, type Panel } from "../../results/results.ts";
import type { Run } from "../../results/runs.ts";
import { printable } from "../../text/labels.ts";
import type { HistoryDot } from "../specs/history.ts";
import { type ChartData, rounded, type Styles, seriesOf } from "./chart-data.ts";
import { describe, hasFailed, METHODS_A_CHART } from "./overview.ts";

const TARGETS_A_CHART = 12;

/** Each run's entries by their key. Runs are summarised apart, so none lends repeats to another. */
export type History = { label: string; entries: Map<string, Entry> }[];

export function historyOf(runs: Run[]): History {
  return runs.map(({ label, rows }) => {
    const entries = arrange(rows).flatMap((panel) => panel.contests.flatMap((contest) => contest.entries));
    return { label: printable(label), entries: new Map(entries.map((entry) => [entryKey(entry.rows[0]), entry])) };
  });
}

/** The past of each entry of the panel. */
export function historyCharts(history: History, panel: Panel, metric: Metric, styles: Styles): ChartData[] {
  const { label, slug } = METRIC_FACTS[metric];
  const parts = chunks(contestsWith(panel, metric), TARGETS_A_CHART).flatMap((contests) =>
    chunks(panel.columns, METHODS_A_CHART).map((columns) => ({ contests, columns })),
  );
  return parts.map(({ contests, columns }, part) => ({
    name: `history-${slug}${part === 0 ? "" : `-part-${part + 1}`}`,
    title: `${label} over commits, at ${panel.title}${parts.length > 1 ? ` (${part + 1} of ${parts.length})` : ""}`,
    caption: "Each run's mean and standard error, oldest first. A cross marks a run in which a repeat failed.",
    metric,
    plot: {
      kind: "history",
      metric,
      runs: history.map((run) => run.label),
      series: columns.map((column) => seriesOf(column, styles)),
      targets: contests.map(({ target, entries }) => ({
        name: printable(target),
        dots: entries
          .filter(({ column }) => columns.includes(column))
          .flatMap((entry) => pastOf(entry, history, metric)),
      })),
    },
  }));
}

function pastOf(latest: Entry, history: History, metric: Metric): HistoryDot[] {
  const key = entryKey(latest.rows[0]);
  return history.flatMap(({ label, entries }) => {
    const entry = entries.get(key);
    if (!entry) return [];
    const failed = hasFailed(entry, metric);
    const { pooled } = entry.outcomes[metric];
    const figure =
      pooled && !failed
        ? { value: rounded(Math.min(pooled.value, 1e300), 7), se: rounded(Math.min(pooled.se, 1e300), 3) }
        : {};
    return [
      {
        run: label,
        method: printable(latest.column),
        ...figure,
        failed,
        about: `${label}, ${describe(entry, metric)}`,
      },
    ];
  });
}

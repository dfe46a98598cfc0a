import type { Row } from "../../harness/records/row.ts";
import { median } from "../../numerics/statistics/descriptive.ts";
import { distinct, extent, groupBy } from "../results/collections.ts";
import { METRIC_FACTS } from "../results/metrics.ts";
import { type Contest, type Entry, failureOf, type Panel } from "../results/results.ts";
import { plainNumber } from "../tables/numbers.ts";
import { counted, listed, whole } from "../text/labels.ts";
import type { Table, TableCell } from "./section.ts";

/** How one contest came out, by its first metric. */
interface ContestResult {
  contest: Contest;
  /** The lowest entry and those tied with it. */
  leaders: Entry[];
  /** The best of the rest, and how many nats it is behind. Fisher is not in nats, and has no such gap. */
  next?: { entry: Entry; gap?: number };
}

function verdictOf(contest: Contest): ContestResult {
  const [metric] = contest.metrics;
  if (!metric) return { contest, leaders: [] };
  const meanOf = (entry: Entry): number => entry.outcomes[metric].pooled?.value ?? Number.NaN;
  const ranked = contest.entries.filter((entry) => entry.standings[metric]).sort((a, b) => meanOf(a) - meanOf(b));
  const leaders = ranked.filter((entry) => entry.standings[metric] !== "behind");
  const entry = ranked.find((rival) => rival.standings[metric] === "behind");
  const gap = entry && metric !== "fisher" ? meanOf(entry) - meanOf(leaders[0]) : undefined;
  return { contest, leaders, next: entry && { entry, gap } };
}

/** "poe, 0.12 nats ahead of bam" */
export function verdictText(contest: Contest): string {
  const { leaders, next } = verdictOf(contest);
  if (leaders.length === 0) return "not ranked";
  const names = leaders.map((entry) => entry.column);
  if (leaders.length > 1) return `${listed(names, 4)} tie`;
  if (!next) return `${names[0]}, the only one not to fail`;
  return `${names[0]}, ${next.gap === undefined ? "" : `${plainNumber(next.gap, 2)} nats `}ahead of ${next.entry.column}`;
}

/** Who wins how often, in a sentence. */
export function headline(panel: Panel): string {
  const verdicts = panel.contests.map(verdictOf).filter(({ leaders }) => leaders.length > 0);
  if (verdicts.length === 0) {
    return panel.columns.length === 1
      ? `${panel.columns[0]} on ${counted(panel.contests.length, "target")}, with no rival to rank it against.`
      : "No target has results that can be ranked.";
  }
  const measure = distinct(verdicts.map(({ contest }) => METRIC_FACTS[contest.metrics[0]].label)).join(" or ");
  if (panel.contests.length === 1)
    return `Lowest ${measure} on ${panel.contests[0].target}: ${verdictText(panel.contests[0])}.`;
  const clear = verdicts.filter(({ leaders }) => leaders.length === 1);
  const wins = [...groupBy(clear, ({ leaders }) => leaders[0].column)].sort((a, b) => b[1].length - a[1].length);
  const total = counted(panel.contests.length, "target");
  if (wins.length === 0) return `No method has a clearly lowest ${measure} on any of the ${total}.`;
  const [[first, won], ...others] = wins;
  const share =
    won.length === panel.contests.length
      ? won.length === 2
        ? "both targets"
        : `all ${total}`
      : `${won.length} of ${total}`;
  const rest = others.map(([column, theirs]) => `${column} on ${theirs.length}`);
  const ties = verdicts.length - clear.length;
  const tied = ties === 0 ? "" : ` The lead is shared on ${whole(ties)}.`;
  return `${listed([`${first} has the lowest ${measure} on ${share}`, ...rest], 5)}.${tied}`;
}

export function failureSentence(rows: Row[]): string {
  const byStatus = groupBy(rows, failureOf);
  byStatus.delete(undefined);
  const failed = [...byStatus.values()].reduce((total, group) => total + group.length, 0);
  const skipped = rows.filter((row) => row.status === "skipped").length;
  const fits = counted(rows.length - skipped, "fit");
  const kinds = [...byStatus].map(([status, group]) => `${whole(group.length)} ${status}`);
  const sentence = failed === 0 ? `${fits}, and none failed.` : `${whole(failed)} of ${fits} failed: ${listed(kinds)}.`;
  return skipped === 0 ? sentence : `${sentence} ${counted(skipped, "cell")} skipped.`;
}

/** A line a method: how often it wins, where, by how much, and how often it fails. */
export function standingsTable(panel: Panel): Table {
  const verdicts = panel.contests.map(verdictOf);
  const byColumn = groupBy(
    panel.contests.flatMap((contest) => contest.entries),
    (entry) => entry.column,
  );
  const lines = panel.columns.map((column) => {
    const led = verdicts.filter(({ leaders }) => leaders.some((entry) => entry.column === column));
    const won = led.filter(({ leaders }) => leaders.length === 1);
    const rows = (byColumn.get(column) ?? []).flatMap((entry) => entry.rows);
    return { column, won, ties: led.length - won.length, rows: rows.filter((row) => row.status !== "skipped") };
  });
  const tally = (count: number): TableCell => ({ text: whole(count), order: count, mark: count ? undefined : "muted" });
  return {
    columns: [
      { label: "Method", words: true },
      ...["Wins", "Ties", "Lead (nats)", "Failed fits", "Median seconds"].map((label) => ({ label })),
      { label: "Wins on", words: true },
    ],
    rows: lines
      .sort((a, b) => b.won.length - a.won.length || b.ties - a.ties)
      .map(({ column, won, ties, rows }) => {
        const failed = rows.filter(failureOf).length;
        const gaps = won.flatMap(({ next }) => next?.gap ?? []);
        const seconds = rows.flatMap((row) => (row.status === "ok" ? (row.seconds ?? []) : []));
        const widestFirst = won.toSorted((a, b) => (b.next?.gap ?? 0) - (a.next?.gap ?? 0));
        const targets = widestFirst.map(({ contest }) => contest.target);
        const range = distinct(extent(gaps).map((gap) => plainNumber(gap, 2)));
        return [
          column,
          tally(won.length),
          tally(ties),
          gaps.length > 0 ? { text: range.join(" to "), order: median(gaps) } : "",
          { text: `${whole(failed)} of ${whole(rows.length)}`, order: failed, mark: failed ? "bad" : "muted" },
          seconds.length > 0 ? { text: plainNumber(median(seconds), 2), order: median(seconds) } : "",
          { text: listed(targets, 3), detail: targets.join(", ") },
        ];
      }),
    notes: [
      "A win is a lowest mean that no rival ties. The lead is the range, over its wins, of the gap to the runner-up.",
    ],
  };
}

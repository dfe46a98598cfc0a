import type { CellRecord, TargetFacts } from "../../harness/records/record.ts";
import type { ChartData, Styles } from "../charts/data/chart-data.ts";
import { convergenceChart } from "../charts/data/convergence.ts";
import { drawCharts } from "../charts/data/draws.ts";
import { historyCharts, historyOf } from "../charts/data/history.ts";
import { leaderboardCharts } from "../charts/data/leaderboard.ts";
import { METHODS_A_CHART, overviewCharts } from "../charts/data/overview.ts";
import { spendingCharts } from "../charts/data/spending.ts";
import { styleMethods } from "../charts/specs/palette.ts";
import { chunks, distinct } from "../results/collections.ts";
import { leaderboardOf } from "../results/leaderboard.ts";
import { MAIN_METRICS } from "../results/metrics.ts";
import { arrange, type Contest, type Panel } from "../results/results.ts";
import { type Run, recordOf } from "../results/runs.ts";
import { diagnosticsTable, normaliserTable } from "../tables/diagnostics-table.ts";
import { createSlugger } from "../text/labels.ts";
import { evidenceOf } from "./evidence.ts";
import { extraSectionsOf } from "./extra-sections.ts";
import { usualLeaderboard } from "./leaderboard.ts";
import type { Section, Table } from "./section.ts";

export interface TargetContents {
  contest: Contest;
  /** The id of its part of the page. */
  anchor: string;
  /** Where its reference draws came from, when its records say. */
  reference?: TargetFacts["reference"];
  charts: ChartData[];
  tables: Table[];
}

export interface PanelContents {
  panel: Panel;
  leaderboard: ChartData[];
  overview: ChartData[];
  history: ChartData[];
  spending: ChartData[];
  targets: TargetContents[];
}

/** All that a report holds, before it is a page or a folder of charts. */
export interface Contents {
  runs: Run[];
  /** The run that the tables show. Earlier ones appear only in the history. */
  latest: Run;
  /** Whether some of each target's charts are left out, for the size of the page. */
  brief: boolean;
  styles: Styles;
  panels: PanelContents[];
  sections: (Omit<Section, "charts"> & { charts: ChartData[] })[];
}

/** A page with more entries than this charts less of each target, so that it stays a few megabytes. */
const MOST_ENTRIES_IN_FULL = 300;

/** With `anyLeaderboard`, a run gets one however few its targets. */
export function contentsOf(
  runs: Run[],
  given: Section[] = [],
  { forPage = false, anyLeaderboard = false } = {},
): Contents {
  const latest = runs[runs.length - 1];
  const panels = arrange(latest.rows);
  const styles = styleMethods(panels.flatMap((panel) => panel.columns));
  const history = runs.length > 1 ? historyOf(runs) : undefined;
  const [chartName, anchor] = [createSlugger(), createSlugger()];
  const mixedAccounting = distinct(panels.map((panel) => panel.accounting)).length > 1;

  const entryCount = panels.flatMap(({ contests }) => contests.flatMap(({ entries }) => entries)).length;
  const brief = forPage && entryCount > MOST_ENTRIES_IN_FULL;

  const panelContents = panels.map((panel): PanelContents => {
    const suffix = panels.length > 1 ? `${panel.budget ?? ""} ${mixedAccounting ? panel.accounting : ""}` : "";
    const named = (charts: ChartData[], prefix = ""): ChartData[] =>
      charts.map((chart) => ({ ...chart, name: chartName(`${prefix} ${chart.name} ${suffix}`) }));
    const entries = panel.contests.flatMap((contest) => contest.entries);
    const board = anyLeaderboard ? leaderboardOf(panel) : usualLeaderboard(panel);
    return {
      panel,
      leaderboard: named(board ? leaderboardCharts(panel, board, styles) : []),
      overview: named(panel.metrics.flatMap((metric) => overviewCharts(panel, metric, styles))),
      history: named(panel.metrics.flatMap((metric) => (history ? historyCharts(history, panel, metric, styles) : []))),
      spending: named(spendingCharts(entries, styles)),
      targets: panel.contests.map((contest) => {
        const detail = targetContents(latest, contest, styles, brief);
        return {
          ...detail,
          anchor: anchor(`target ${contest.target} ${suffix}`),
          charts: named(detail.charts, contest.target),
        };
      }),
    };
  });
  const sections = [...given, ...extraSectionsOf(evidenceOf(latest))].map((section) => ({
    ...section,
    charts: (section.charts ?? []).map(
      ({ name, title, caption = "", spec }): ChartData => ({
        name: chartName(name),
        title,
        caption,
        plot: { kind: "spec", spec },
      }),
    ),
  }));
  return { runs, latest, brief, styles, panels: panelContents, sections };
}

function targetContents(run: Run, contest: Contest, styles: Styles, brief: boolean): Omit<TargetContents, "anchor"> {
  const all = contest.entries.map((entry) => ({
    entry,
    records: entry.rows.flatMap((row) => recordOf(run, row) ?? []),
  }));
  const sound = all.map(({ entry, records }) => ({
    entry,
    records: records.filter((record) => record.status === "ok"),
  }));
  const example: CellRecord | undefined = sound.flatMap(({ records }) => records)[0];
  const targetPreview = run.sources
    .flatMap((source) => source.targetPreviews)
    .find(({ target, fingerprint }) => target === contest.target && fingerprint === example?.fingerprint);
  const metrics = contest.metrics.filter((metric, i) => !brief || i === 0 || MAIN_METRICS.includes(metric));
  const charts = chunks(sound, METHODS_A_CHART).flatMap((fits) => [
    ...metrics.flatMap((metric) => convergenceChart(contest, fits, metric, styles) ?? []),
    ...(targetPreview ? drawCharts(targetPreview, fits, styles, brief) : []),
  ]);
  return {
    contest,
    reference: example?.target?.reference,
    charts: [...charts, ...spendingCharts(contest.entries, styles)],
    tables: [diagnosticsTable(contest.entries), normaliserTable(all) ?? []].flat(),
  };
}

export function chartsOf({ panels, sections }: Contents): ChartData[] {
  const standard = panels.flatMap(({ leaderboard, overview, history, spending, targets }) => [
    ...leaderboard,
    ...overview,
    ...history,
    ...spending,
    ...targets.flatMap(({ charts }) => charts),
  ]);
  return [...standard, ...sections.flatMap(({ charts }) => charts)];
}

import type { CellRecord, TargetFacts } from "../../harness/records/record.ts";
import type { ChartData, Styles } from "../charts/data/chart-data.ts";
import { convergenceChart } from "../charts/data/convergence.ts";
import { drawCharts } from "../charts/data/draws.ts";
import { historyCharts, historyOf } from "../charts/data/history.ts";
import { METHODS_A_CHART, overviewCharts } from "../charts/data/overview.ts";
import { spendingCharts } from "../charts/data/spending.ts";
import { styleMethods } from "../charts/specs/palette.ts";
import { chunks, distinct } from "../results/collections.ts";
import { arrange, type Contest, type Panel } from "../results/results.ts";
import { type Run, recordOf } from "../results/runs.ts";
import { diagnosticsTable, normaliserTable } from "../tables/diagnostics-table.ts";
import { createSlugger } from "../text/labels.ts";
import { evidenceOf } from "./evidence.ts";
import { extraSectionsOf } from "./extra-sections.ts";
import type { Section, Table } from "./section.ts";

export interface TargetContents {
  contest: Contest;
  /** The id of its part of the page. */
  anchor: string;
  /** Where its reference draws came from, when its records say. */
  reference?: TargetFacts["reference"];
  figures: ChartData[];
  tables: Table[];
}

export interface PanelContents {
  panel: Panel;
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
  styles: Styles;
  panels: PanelContents[];
  sections: (Section & { figures: ChartData[] })[];
}

export function contentsOf(runs: Run[], given: Section[] = []): Contents {
  const latest = runs[runs.length - 1];
  const panels = arrange(latest.rows);
  const styles = styleMethods(panels.flatMap((panel) => panel.columns));
  const history = runs.length > 1 ? historyOf(runs) : undefined;
  const [figureName, anchor] = [createSlugger(), createSlugger()];
  const mixedAccounting = distinct(panels.map((panel) => panel.accounting)).length > 1;

  const panelContents = panels.map((panel): PanelContents => {
    const suffix = panels.length > 1 ? `${panel.budget ?? ""} ${mixedAccounting ? panel.accounting : ""}` : "";
    const named = (figures: ChartData[], prefix = ""): ChartData[] =>
      figures.map((figure) => ({ ...figure, name: figureName(`${prefix} ${figure.name} ${suffix}`) }));
    const entries = panel.contests.flatMap((contest) => contest.entries);
    return {
      panel,
      overview: named(panel.metrics.flatMap((metric) => overviewCharts(panel, metric, styles))),
      history: named(panel.metrics.flatMap((metric) => (history ? historyCharts(history, panel, metric, styles) : []))),
      spending: named(spendingCharts(entries, styles)),
      targets: panel.contests.map((contest) => {
        const detail = targetContents(latest, contest, styles);
        return {
          ...detail,
          anchor: anchor(`target ${contest.target} ${suffix}`),
          figures: named(detail.figures, contest.target),
        };
      }),
    };
  });
  const sections = [...given, ...extraSectionsOf(evidenceOf(latest))].map((section) => ({
    ...section,
    figures: (section.charts ?? []).map(
      ({ name, title, caption = "", spec }): ChartData => ({
        name: figureName(name),
        title,
        caption,
        plot: { kind: "spec", spec },
      }),
    ),
  }));
  return { runs, latest, styles, panels: panelContents, sections };
}

function targetContents(run: Run, contest: Contest, styles: Styles): Omit<TargetContents, "anchor"> {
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
  const figures = chunks(sound, METHODS_A_CHART).flatMap((fits) => [
    ...contest.metrics.flatMap((metric) => convergenceChart(contest, fits, metric, styles) ?? []),
    ...(targetPreview ? drawCharts(targetPreview, fits, styles) : []),
  ]);
  return {
    contest,
    reference: example?.target?.reference,
    figures: [...figures, ...spendingCharts(contest.entries, styles)],
    tables: [diagnosticsTable(contest.entries), normaliserTable(all) ?? []].flat(),
  };
}

export function chartsOf({ panels, sections }: Contents): ChartData[] {
  const standard = panels.flatMap(({ overview, history, spending, targets }) => [
    ...overview,
    ...history,
    ...spending,
    ...targets.flatMap(({ figures }) => figures),
  ]);
  return [...standard, ...sections.flatMap(({ figures }) => figures)];
}

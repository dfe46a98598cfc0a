import { phasesOf } from "../../../harness/records/row.ts";
import { mean } from "../../../numerics/statistics/descriptive.ts";
import { chunks, distinct, groupBy } from "../../results/collections.ts";
import type { Entry } from "../../results/results.ts";
import { plainNumber } from "../../tables/numbers.ts";
import { methodOrder, printable, whole } from "../../text/labels.ts";
import { type ChartData, type Styles, seriesOf } from "./chart-data.ts";
import { METHODS_A_CHART } from "./overview.ts";

/** Where the budgets of these entries went, as a mean over their cells. */
export function spendingCharts(entries: Entry[], styles: Styles): ChartData[] {
  const byColumn = [...groupBy(entries, (entry) => entry.column)].sort(([a], [b]) => methodOrder(a, b));
  const methods = byColumn.flatMap(([column, own]) => {
    const cells = own
      .flatMap(({ rows }) => rows.map((row) => ({ row, phases: phasesOf(row) })))
      .filter(({ phases }) => phases.size > 0);
    if (cells.length === 0) return [];
    const meanShare = (spent: (cell: (typeof cells)[number]) => number | undefined): number =>
      mean(cells.map((cell) => (spent(cell) ?? 0) / cell.row.budget));
    const phases = distinct(cells.flatMap((cell) => [...cell.phases.keys()])).map((phase) => {
      const share = meanShare((cell) => cell.phases.get(phase));
      return { phase: printable(phase), share, label: percent(share) };
    });
    const budgets = distinct(cells.map(({ row }) => row.budget));
    const uncharged = meanShare(({ row }) => row.uncharged);
    const used = `${percent(meanShare(({ row }) => row.evaluations))} of ${budgets.length === 1 ? whole(budgets[0]) : "its budget"}`;
    const note = uncharged > 0 ? `${used}, and ${percent(uncharged)} uncharged` : `used ${used}`;
    return [{ ...seriesOf(column, styles), note, phases }];
  });
  return chunks(methods, METHODS_A_CHART).map((part, i) => ({
    name: i === 0 ? "budget" : `budget-part-${i + 1}`,
    title: "Evaluations by phase",
    caption: "Each phase's mean share of the budget. The grey bar is the whole budget.",
    plot: { kind: "spending", methods: part },
  }));
}

function percent(share: number): string {
  if (share > 0 && share < 0.001) return "<0.1%";
  return `${share >= 0.1 ? whole(100 * share) : plainNumber(100 * share, share < 0.01 ? 1 : 2)}%`;
}

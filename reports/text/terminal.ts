import type { CellRecord } from "../../harness/records/record.ts";
import { toRow } from "../../harness/records/row.ts";
import { arrange, type Panel } from "../results/results.ts";
import { failureSentence, headline } from "../sections/answer.ts";
import type { Evidence } from "../sections/evidence.ts";
import { extraSectionsOf } from "../sections/extra-sections.ts";
import { failureTable } from "../tables/failure-table.ts";
import { metricTable, readingNotes, unscoredTable } from "../tables/metric-table.ts";
import { sectionText, type Terminal, tableText, terminalOf, wrap } from "../tables/text.ts";
import { whole } from "./labels.ts";

const MOST_FAILURES = 20;

/** What `run` prints as it ends. */
export function renderTables(records: CellRecord[], terminal: Terminal = terminalOf(process.stdout)): string {
  return renderEvidence({ rows: records.map(toRow), records }, terminal);
}

/** The KL, Neg-LLH and Fisher tables, what failed, and last, where the eye rests, who won. */
export function renderEvidence(evidence: Evidence, terminal: Terminal): string {
  if (evidence.rows.length === 0) return "No results.\n";
  const panels = arrange(evidence.rows);
  const answers = panels.map((panel) => (panels.length > 1 ? `At ${panel.title}: ` : "") + headline(panel));
  const parts = [
    ...panels.flatMap((panel) => panelText(panel, terminal)),
    ...failuresText(panels, terminal),
    ...extraSectionsOf(evidence).map((section) => sectionText(section, terminal)),
    [...answers, failureSentence(evidence.rows)].map((sentence) => wrap(sentence, terminal)).join("\n"),
  ];
  return `${parts.join("\n\n")}\n`;
}

function panelText(panel: Panel, terminal: Terminal): string[] {
  const tables = [...panel.metrics.map((metric) => metricTable(panel, metric)), unscoredTable(panel) ?? []].flat();
  const notes = [readingNotes(panel, "* is the lowest, and = is statistically tied with it.").join(" ")];
  return tables.map((table, i) => tableText(i === tables.length - 1 ? { ...table, notes } : table, terminal));
}

function failuresText(panels: Panel[], terminal: Terminal): string[] {
  const table = failureTable(panels, 300);
  if (!table) return [];
  const hidden = table.rows.length - MOST_FAILURES;
  const notes = hidden > 0 ? [`… and ${whole(hidden)} more, which the report and the export list.`] : [];
  // Messages are the last column, and may run on: cutting the table would part them from their cells.
  return [tableText({ ...table, rows: table.rows.slice(0, MOST_FAILURES), notes }, { ...terminal, width: Infinity })];
}

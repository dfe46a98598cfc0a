import { cellsOf, STUDIES, type Study } from "../../harness/studies/catalogue.ts";
import type { Evidence } from "../sections/evidence.ts";
import type { Section } from "../sections/section.ts";
import { expertsStudy, learningStudy, pilotsStudy } from "./fitting.ts";
import { biasStudy, normaliserStudy } from "./normaliser.ts";
import { convergenceStudy, eigenvaluesStudy } from "./theorem.ts";

export const STUDY_SECTIONS: Record<Study, (evidence: Evidence) => Section> = {
  experts: expertsStudy,
  learning: learningStudy,
  eigenvalues: eigenvaluesStudy,
  normaliser: normaliserStudy,
  pilots: pilotsStudy,
  convergence: convergenceStudy,
  bias: biasStudy,
};

/** A section for each study that has cells in the run. Exported rows hold no curves, so they give fewer charts. */
export function studySections({ rows, records }: Evidence): Section[] {
  return STUDIES.flatMap((study) => {
    const belongs = cellsOf(study);
    const own = { rows: rows.filter(belongs), records: records.filter(({ cell }) => belongs(cell)) };
    if (own.rows.length === 0) return [];
    const { charts = [], tables = [], ...section } = STUDY_SECTIONS[study](own);
    const drawn = charts.filter(({ spec }) => (spec.data as { values: unknown[] }).values.length > 0);
    const filled = tables.filter((table) => table.rows.length > 0);
    return drawn.length + filled.length > 0 ? [{ ...section, tables: filled, charts: drawn }] : [];
  });
}

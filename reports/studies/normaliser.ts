import type { CellRecord } from "../../harness/records/record.ts";
import type { Evidence } from "../sections/evidence.ts";
import type { Section } from "../sections/section.ts";
import { BANDS, curves, type StudyPoint } from "./curves.ts";
import { byCell, meanCell, option, series } from "./readings.ts";

const DRAWS = { title: "Dirichlet draws", log: true };
const ESS = { title: "relative ESS" };
const ERROR_COLUMNS = [{ label: "Error of the log normaliser" }, { label: "Relative ESS" }];

function againstDraws(
  records: CellRecord[],
  name: string,
  curve: (record: CellRecord) => Pick<StudyPoint, "series" | "panel">,
): StudyPoint[] {
  return records.flatMap((record) =>
    series(record, name).map((y, i) => ({ ...curve(record), x: series(record, "draws")[i], y })),
  );
}

export function normaliserStudy({ rows, records }: Evidence): Section {
  const curve = ({ cell }: CellRecord) => ({ series: String(option(cell, "example")) });
  const errors = againstDraws(records, "logErrors", curve).map((point) => ({
    ...point,
    y: Math.abs(Math.expm1(point.y)),
  }));
  return {
    title: "Study: the normaliser",
    text: ["The paper's estimator on its three examples, against quadrature. The table is at a million draws."],
    tables: [
      {
        columns: [{ label: "Example", words: true }, ...ERROR_COLUMNS],
        rows: byCell(rows).map((cell) => [
          String(option(cell[0], "example")),
          meanCell(cell, "diagnostics.dirichletError"),
          meanCell(cell, "diagnostics.dirichletEss"),
        ]),
      },
    ],
    charts: [
      {
        name: "normaliser-error",
        title: "The normaliser's error",
        caption: BANDS,
        spec: curves(errors, { x: DRAWS, y: { title: "relative error", log: true }, legend: "Example" }),
      },
      {
        name: "normaliser-ess",
        title: "The weights' relative ESS",
        caption: BANDS,
        spec: curves(againstDraws(records, "relativeEsses", curve), { x: DRAWS, y: ESS, legend: "Example" }),
      },
    ],
  };
}

export function biasStudy({ rows, records }: Evidence): Section {
  const curve = ({ cell }: CellRecord) => ({ panel: cell.target, series: String(option(cell, "method")) });
  return {
    title: "Study: the normaliser of fitted products",
    text: [
      "The paper's estimator on products fitted at 20,000 evaluations, against importance sampling or annealing on z. Where its error is below zero, that much would come off KL and Neg-LLH. The table is at the paper's 500,000 draws.",
    ],
    tables: [
      {
        columns: [{ label: "Target", words: true }, { label: "Fitted by", words: true }, ...ERROR_COLUMNS],
        rows: byCell(rows).map((cell) => [
          cell[0].target,
          String(option(cell[0], "method")),
          meanCell(cell, "diagnostics.dirichletError"),
          meanCell(cell, "diagnostics.dirichletEss"),
        ]),
      },
    ],
    charts: [
      {
        name: "bias-error",
        title: "The error of the log normaliser",
        caption: BANDS,
        spec: curves(againstDraws(records, "logErrors", curve), {
          x: DRAWS,
          y: { title: "error in nats", free: true },
          legend: "Fitted by",
          methods: true,
        }),
      },
      {
        name: "bias-ess",
        title: "The weights' relative ESS",
        caption: BANDS,
        spec: curves(againstDraws(records, "relativeEsses", curve), {
          x: DRAWS,
          y: { ...ESS, log: true },
          legend: "Fitted by",
          methods: true,
        }),
      },
    ],
  };
}

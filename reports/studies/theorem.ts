import type { CellRecord } from "../../harness/records/record.ts";
import { groupBy } from "../results/collections.ts";
import type { Evidence } from "../sections/evidence.ts";
import type { Section } from "../sections/section.ts";
import { plainNumber } from "../tables/numbers.ts";
import { naturalOrder, whole } from "../text/labels.ts";
import { BANDS, curves } from "./curves.ts";
import { byCell, meanCell, option, series } from "./readings.ts";

/** Errors of the weights below this are the solver's rounding, which the theorem knows nothing of. */
const ROUNDING = 1e-9;
/** So are relative eigenvalues below this. */
const SINGULAR = 1e-15;

export function eigenvaluesStudy({ rows, records }: Evidence): Section {
  const points = records.flatMap((record) =>
    series(record, "relativeEigenvalues").map((y, t) => ({
      panel: `${option(record.cell, "count")} experts`,
      series: String(option(record.cell, "batch")),
      x: t + 1,
      y,
    })),
  );
  points.sort((a, b) => naturalOrder(a.panel, b.panel));
  return {
    title: "Study: strong convexity",
    text: [
      "The convergence theorem needs each batch's Hessian to be positive definite. This is its least eigenvalue over its greatest, in 100 iterations on sinh-arcsinh in 5 dimensions. A value within 1e-15 of zero means that it is singular.",
    ],
    tables: [
      {
        columns: [{ label: "Batch" }, { label: "Experts" }, { label: "Median over iterations" }],
        rows: byCell(rows).map((cell) => [
          whole(Number(option(cell[0], "batch"))),
          String(option(cell[0], "count")),
          meanCell(cell, "diagnostics.medianRelativeEigenvalue"),
        ]),
      },
    ],
    charts: [
      {
        name: "eigenvalues",
        title: "The least relative eigenvalue",
        caption: BANDS,
        spec: curves(points, {
          x: { title: "iteration" },
          y: { title: "least / greatest eigenvalue", log: true, resolution: SINGULAR },
          legend: "Batch",
        }),
      },
    ],
  };
}

/** ‖α⁽ᵗ⁾ − α*‖ beside the theorem's (1 + ηλ)⁻ᵗ ‖α⁽⁰⁾ − α*‖, with λ the least eigenvalue of any of the run's batches. */
export function errorsAndBounds(record: CellRecord): { error: number; bound: number }[] {
  const errors = series(record, "weightErrors");
  const contraction = 1 / (1 + Number(record.cell.options.eta) * Number(record.diagnostics.leastEigenvalue));
  return errors.map((error, t) => ({ error, bound: contraction ** t * errors[0] }));
}

export function convergenceStudy({ records }: Evidence): Section {
  const example = ({ cell }: CellRecord): string => String(option(cell, "example"));
  const points = records.flatMap((record) =>
    errorsAndBounds(record).flatMap(({ error, bound }, x) => {
      const curve = { panel: example(record), series: String(record.cell.options.eta), x };
      return [
        { ...curve, y: error },
        { ...curve, y: bound, dashed: true },
      ];
    }),
  );
  const cells = [...groupBy(records, (record) => `${example(record)} ${record.cell.options.eta}`)];
  const rows = cells
    .sort(([a], [b]) => naturalOrder(a, b))
    .map(([, repeats]) => {
      const steps = repeats
        .flatMap((record) => errorsAndBounds(record).slice(1))
        .filter(({ error }) => error > ROUNDING);
      const worst = Math.max(0, ...steps.map(({ error, bound }) => error / bound));
      const verdict = steps.length === 0 ? "no figure" : worst <= 1 + ROUNDING ? "holds" : "does not hold";
      return [example(repeats[0]), String(repeats[0].cell.options.eta), plainNumber(worst), verdict];
    });
  return {
    title: "Study: the convergence theorem",
    text: [
      "The target is a product of the very experts that are given, so the theorem's floor δ/λ is zero, and the weights' error should fall at least as fast as (1 + ηλ)⁻ᵗ. λ is the least eigenvalue seen in the run. Errors below 1e-9 are rounding, and are not judged.",
    ],
    tables: [
      {
        columns: [
          { label: "Example", words: true },
          { label: "η" },
          { label: "Greatest error / bound" },
          { label: "The bound", words: true },
        ],
        rows,
      },
    ],
    charts: [
      {
        name: "convergence-bound",
        title: "The weights' error, and its bound",
        caption:
          "Solid lines are the measured error and dashed ones the bound: medians over repeats, in bands of their range.",
        spec: curves(points, {
          x: { title: "iteration" },
          y: { title: "‖α − α*‖", log: true, resolution: ROUNDING },
          legend: "η",
        }),
      },
    ],
  };
}

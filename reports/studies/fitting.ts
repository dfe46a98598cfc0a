import type { CellRecord } from "../../harness/records/record.ts";
import type { Row } from "../../harness/records/row.ts";
import { METRIC_FACTS } from "../results/metrics.ts";
import type { Evidence } from "../sections/evidence.ts";
import type { Chart, Section } from "../sections/section.ts";
import { bareName, naturalOrder, whole } from "../text/labels.ts";
import { BANDS, curves, type StudyPoint } from "./curves.ts";
import { byCell, meanCell, option } from "./readings.ts";

const DIVERGENCES = ["kl", "fisher"] as const;

export function expertsStudy({ rows }: Evidence): Section {
  const count = (row: Row): number => Number(option(row, "count"));
  const against = (field: keyof Row, series: string): StudyPoint[] =>
    rows.map((row) => ({ series, x: count(row), y: Number(row[field]) }));
  const x = { title: "experts placed, K" };
  return {
    title: "Study: the number of experts",
    text: ["Algorithm 1 on sinh-arcsinh in 5 dimensions, for 200 iterations of 20,000 draws at η = 1."],
    tables: [
      {
        columns: [{ label: "Experts" }, { label: "Active" }, { label: "KL" }, { label: "Fisher" }],
        rows: byCell(rows)
          .sort(([a], [b]) => count(a) - count(b))
          .map((cell) => [
            whole(count(cell[0])),
            meanCell(cell, "diagnostics.activeExperts"),
            ...DIVERGENCES.map((metric) => meanCell(cell, metric)),
          ]),
      },
    ],
    charts: [
      {
        name: "experts-divergence",
        title: "Divergence against the number of experts",
        caption: BANDS,
        spec: curves(
          DIVERGENCES.flatMap((metric) => against(metric, METRIC_FACTS[metric].label)),
          { x, y: { title: "divergence", log: true }, legend: "Metric" },
        ),
      },
      {
        name: "experts-active",
        title: "Experts of nonzero weight",
        caption: BANDS,
        spec: curves(against("diagnostics.activeExperts", "active"), { x, y: { title: "active experts" } }),
      },
    ],
  };
}

function rateOf(cell: { method: string }): string {
  const eta = option(cell, "eta") ?? 100;
  const schedule = option(cell, "schedule");
  return schedule === undefined ? `${eta}` : `${eta}/(1+t)${schedule === "inverse-square" ? "²" : ""}`;
}

function traces(
  records: CellRecord[],
  metric: "kl" | "fisher",
  series: (record: CellRecord) => string,
  panel: (record: CellRecord) => string,
): StudyPoint[] {
  return records.flatMap((record) =>
    record.trace.map((point) => ({
      panel: panel(record),
      series: series(record),
      x: point.evaluations / Number(record.cell.options.batch),
      y: point[metric]?.value ?? Number.NaN,
    })),
  );
}

export function learningStudy({ rows, records }: Evidence): Section {
  const batchOf = (cell: { method: string }): number => Number(option(cell, "batch"));
  const chart = (
    name: string,
    title: string,
    legend: string,
    kept: CellRecord[],
    series: (record: CellRecord) => string,
  ): Chart => ({
    name,
    title,
    caption: BANDS,
    spec: curves(
      DIVERGENCES.flatMap((metric) => traces(kept, metric, series, () => METRIC_FACTS[metric].label)),
      { x: { title: "iteration", log: true }, y: { title: "divergence", log: true }, legend },
    ),
  });
  const atUnitRate = records.filter(({ cell }) => rateOf(cell) === "1");
  const atLeastBatch = records.filter(({ cell }) => batchOf(cell) === 10);
  return {
    title: "Study: batch size and learning rate",
    text: ["Algorithm 1 with 50 experts on sinh-arcsinh in 5 dimensions, for 200 iterations."],
    tables: [
      {
        columns: [{ label: "Batch" }, { label: "η", words: true }, { label: "KL" }, { label: "Fisher" }],
        rows: byCell(rows).map((cell) => [
          whole(batchOf(cell[0])),
          rateOf(cell[0]),
          ...DIVERGENCES.map((metric) => meanCell(cell, metric)),
        ]),
      },
    ],
    charts: [
      chart("learning-batch", "Batch sizes, at η = 1", "Batch", atUnitRate, ({ cell }) => String(batchOf(cell))),
      chart("learning-rate", "Learning rates, at a batch of 10", "η", atLeastBatch, ({ cell }) => rateOf(cell)),
    ],
  };
}

export function pilotsStudy({ rows, records }: Evidence): Section {
  const panel = (cell: { method: string; target: string }): string => `${bareName(cell.method)} on ${cell.target}`;
  const losses = rows.map((row) => ({
    panel: row.target,
    series: bareName(row.method),
    x: Number(option(row, "lr")),
    y: -Number(row.elbo),
  }));
  return {
    title: "Study: learning-rate pilots",
    text: [
      "ADVI and the flow for 2,000 steps at each rate of the paper's grid. A pilot picks the rate of greatest ELBO.",
    ],
    tables: [
      {
        columns: [{ label: "Fit", words: true }, { label: "Rate" }, { label: "ELBO" }, { label: "KL" }],
        rows: byCell(rows)
          .sort(([a], [b]) => naturalOrder(panel(a), panel(b)) || Number(option(a, "lr")) - Number(option(b, "lr")))
          .map((cell) => [panel(cell[0]), String(option(cell[0], "lr")), meanCell(cell, "elbo"), meanCell(cell, "kl")]),
      },
    ],
    charts: [
      {
        name: "pilots-loss",
        title: "The loss that a pilot ends on",
        caption: BANDS,
        spec: curves(losses, {
          x: { title: "learning rate", log: true },
          y: { title: "−ELBO" },
          legend: "Method",
          methods: true,
        }),
      },
      {
        name: "pilots-kl",
        title: "KL during a pilot",
        caption: BANDS,
        spec: curves(
          traces(
            records,
            "kl",
            ({ cell }) => String(option(cell, "lr")),
            ({ cell }) => panel(cell),
          ),
          { x: { title: "step", log: true }, y: { title: "KL", log: true }, legend: "Learning rate" },
        ),
      },
    ],
  };
}

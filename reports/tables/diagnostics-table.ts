import type { CellRecord } from "../../harness/records/record.ts";
import { diagnosticsOf, type Row, type Scalar } from "../../harness/records/row.ts";
import { median } from "../../numerics/statistics/descriptive.ts";
import { distinct, extent } from "../results/collections.ts";
import type { Entry } from "../results/results.ts";
import type { Table, TableCell } from "../sections/section.ts";
import { whole } from "../text/labels.ts";
import { entryCell } from "./metric-table.ts";
import { plainNumber } from "./numbers.ts";

/** Above this, importance weights have too heavy a tail to trust (Vehtari and others, 2024). */
const KHAT_LIMIT = 0.7;

/** What each fit cost and said of itself, a line an entry. */
export function diagnosticsTable(entries: Entry[]): Table {
  const words = (label: string) => ({ label, words: true });
  const over = (rows: Row[], field: "khat" | "evaluations" | "uncharged" | "rejected" | "seconds"): TableCell =>
    typical(rows.flatMap((row) => row[field] ?? []));
  return {
    title: "Diagnostics",
    columns: [
      words("Method"),
      ...["ELBO", "Pareto k", "Evaluations", "Uncharged", "Rejected", "Seconds"].map((label) => ({ label })),
      words("The method's own"),
    ],
    rows: entries.map((entry) => {
      const { rows } = entry;
      const khat = over(rows, "khat");
      const reported = rows.map(diagnosticsOf);
      const own = distinct(reported.flatMap((diagnostics) => [...diagnostics.keys()])).map((name) => ({
        name,
        ...typical(reported.flatMap((diagnostics) => diagnostics.get(name) ?? [])),
      }));
      const ranges = own.flatMap(({ name, note }) => (note ? `${name} ${note}` : []));
      const spent = (["evaluations", "uncharged", "rejected", "seconds"] as const).map((field) => over(rows, field));
      return [
        entry.method,
        entryCell(entry, "elbo"),
        (khat.order ?? 0) > KHAT_LIMIT ? { ...khat, mark: "bad" } : khat,
        ...spent,
        {
          text: own.map(({ name, text }) => `${name}\u00a0${text}`).join(", "),
          detail: ranges.join(", "),
          mark: "muted",
        },
      ];
    }),
    notes: [
      "The ELBO is a mean with its standard error. The rest are medians, with the range over repeats.",
      `A Pareto k above ${KHAT_LIMIT} means that the fit misses some of the target's tails.`,
    ],
  };
}

/** The median and the range of numbers; each distinct value of anything else. */
function typical(values: Scalar[]): TableCell {
  if (values.length === 0) return { text: "–", mark: "muted" };
  const numbers = values.filter((value) => typeof value === "number");
  if (numbers.length < values.length) return { text: distinct(values).slice(0, 5).join(" / ") };
  const print = numbers.every(Number.isInteger) ? whole : (x: number) => plainNumber(x, 2);
  const [least, greatest] = numbers.every(Number.isFinite)
    ? extent(numbers)
    : [Math.min(...numbers), Math.max(...numbers)];
  const [low, high, order] = [print(least), print(greatest), median(numbers)];
  return { text: print(order), note: low === high ? undefined : `${low} to ${high}`, order };
}

const MOST_REPEATS = 10;

/** What each estimator made of each fit's normaliser; nothing when every fit is normalised by construction. */
export function normaliserTable(fits: { entry: Entry; records: CellRecord[] }[]): Table | undefined {
  const estimated = fits.flatMap(({ entry, records }) =>
    records
      .slice(0, MOST_REPEATS)
      .flatMap(({ cell, normalisers = [] }) => (normalisers.length > 0 ? [{ entry, cell, normalisers }] : [])),
  );
  if (estimated.length === 0) return undefined;
  const estimators = distinct(estimated.flatMap(({ normalisers }) => normalisers.map(({ estimator }) => estimator)));
  return {
    title: "Log normalisers, by estimator",
    columns: [{ label: "Method", words: true }, { label: "Repeat" }, ...estimators.map((label) => ({ label }))],
    rows: estimated.map(({ entry, cell, normalisers }) => [
      entry.column,
      { text: String(cell.repeat), order: cell.repeat },
      ...estimators.map((name): TableCell => {
        const found = normalisers.find(({ estimator }) => estimator === name);
        if (!found) return { text: "–", mark: "muted" };
        const note = `relative ESS ${plainNumber(found.relativeEss, 2)}${found.sound ? "" : ", unsound"}`;
        return { estimate: found, note, mark: found.sound ? undefined : "muted" };
      }),
    ]),
    notes: ["KL and Neg-LLH use a sound estimate and carry its error. A fit with none has no figures."],
  };
}

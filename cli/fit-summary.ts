import type { PosteriorFit, PosteriorRequest } from "../harness/fit/posterior.ts";
import { type Estimate, mean, quantile, variance } from "../numerics/statistics/descriptive.ts";
import { columns } from "./columns.ts";

const MOST_ROWS = 30;

const whole = (count: number): string => Math.round(count).toLocaleString("en-US");
const withError = ({ value, se }: Estimate): string => `${value.toPrecision(4)} ± ${se.toPrecision(2)}`;

/** A parameter's figures, to the third significant digit of its sd. */
function describe(values: Float64Array): string[] {
  const sd = Math.sqrt(variance(values));
  const figures = [mean(values), sd, ...[0.05, 0.5, 0.95].map((p) => quantile(values, p))];
  const decimals = 2 - Math.floor(Math.log10(sd));
  const fixed = decimals <= 8 && decimals >= -6;
  return figures.map((x) => (fixed ? x.toFixed(Math.max(0, decimals)) : x.toPrecision(4)));
}

function parameterTable({ table: { values }, parameterNames }: PosteriorFit): string {
  const rows = parameterNames.slice(0, MOST_ROWS).map((name, j) => {
    const column = Float64Array.from({ length: values.rows }, (_, i) => values.data[i * values.cols + j]);
    return [name, ...describe(column)];
  });
  const lines = [["parameter", "mean", "sd", "5%", "50%", "95%"], ...rows];
  const widths = lines[0].map((_, j) => Math.max(...lines.map((line) => line[j].length)));
  const aligned = columns(lines.map((line) => line.map((text, j) => (j === 0 ? text : text.padStart(widths[j])))));
  const hidden = parameterNames.length - rows.length;
  return hidden > 0 ? `${aligned}\nand ${whole(hidden)} more` : aligned;
}

/** What was fitted, the parameters, the diagnostics and the verdict. */
export function summarise({ source, method, count, resampled }: PosteriorRequest, posterior: PosteriorFit): string {
  const { fitted, importance, metrics, verdict } = posterior;
  const { charged, rejected } = fitted.ledger;
  const spent = `${whole(charged)} evaluations${rejected > 0 ? ` (${whole(rejected)} rejected)` : ""}`;
  const share = `${(100 * importance.rejectedShare).toPrecision(2)}% of the fit's draws, which are left out`;
  const facts = [
    ["Pareto k-hat", importance.khat.toFixed(2)],
    ["Effective draws", `${whole(importance.ess)} of ${whole(importance.count)} weighed`],
    importance.rejectedShare > 0 && ["Rejected", share],
    metrics?.kl && ["KL", withError(metrics.kl)],
    metrics?.negLlh && ["Neg-LLH", withError(metrics.negLlh)],
    metrics?.fisher && ["Fisher", withError(metrics.fisher)],
  ];
  return [
    `${method.label} on ${source.label}: ${spent}, ${whole(count)} ${resampled ? "resampled " : ""}draws`,
    parameterTable(posterior),
    columns(facts.filter((fact) => Array.isArray(fact))),
    `Verdict: ${verdict.text}`,
  ].join("\n\n");
}

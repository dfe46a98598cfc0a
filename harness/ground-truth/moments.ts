import type { PassedSummary } from "../../models/posteriordb/summary-file.ts";
import { pickColumns } from "../../models/reference/chains.ts";
import { chainMean } from "../../numerics/mcmc/chain-mean.ts";
import { variance } from "../../numerics/statistics/descriptive.ts";

export type SummaryMoments = PassedSummary["moments"];

export const rounded = (value: number, digits: number): number => Number(value.toPrecision(digits));

/** Each coordinate's moments, with errors that allow for the chains' memory, and no more digits than those deserve. */
export function momentsOf(draws: Float64Array, dim: number): SummaryMoments {
  const moments: SummaryMoments = {
    ess: Infinity,
    mean: [],
    meanSe: [],
    variance: [],
    varianceSe: [],
    varianceOfSquare: [],
  };
  for (let j = 0; j < dim; j++) {
    const values = pickColumns(draws, dim, [j]);
    const first = chainMean(values);
    const squares = values.map((x) => (x - first.value) ** 2);
    const [second, varianceOfSquare] = [chainMean(squares), variance(squares)];
    const digits = 3 + Math.ceil(Math.log10(Math.abs(first.value) / first.se));
    moments.mean.push(rounded(first.value, Math.min(17, Math.max(1, digits || 1))));
    moments.meanSe.push(rounded(first.se, 3));
    moments.variance.push(rounded(second.value, 5));
    moments.varianceSe.push(rounded(second.se, 3));
    moments.varianceOfSquare.push(rounded(varianceOfSquare, 4));
    moments.ess = Math.min(
      moments.ess,
      Math.round(second.value / first.se ** 2),
      Math.round(varianceOfSquare / second.se ** 2),
    );
  }
  return moments;
}

/** The mean or variance on which two independent estimates differ most, in standard errors. */
export function greatestDifference(a: SummaryMoments, b: SummaryMoments) {
  let worst = { errors: 0, coordinate: 0, what: "mean" };
  for (const what of ["mean", "variance"] as const) {
    for (let j = 0; j < a.mean.length; j++) {
      const errors = Math.abs(a[what][j] - b[what][j]) / Math.hypot(a[`${what}Se`][j], b[`${what}Se`][j]);
      if (errors > worst.errors) worst = { errors, coordinate: j, what };
    }
  }
  return worst;
}

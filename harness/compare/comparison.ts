export const COMPARISON_FORMAT = 1;

/** The gravest first. */
export const VERDICTS = [
  "newly failing",
  "missing",
  "worse",
  "not comparable",
  "fixed",
  "better",
  "new",
  "unchanged",
] as const;
export type Change = (typeof VERDICTS)[number];

/** The measures of a fit against the reference, in the order of tables. Lower is better in all. */
export const METRICS = ["kl", "negLlh", "fisher", "reverseKl", "b2", "wasserstein"] as const;
export const COMPARED_METRICS = [...METRICS, "elbo", "seconds"] as const;
export type ComparedMetric = (typeof COMPARED_METRICS)[number];

/** Whether the metric needs a density, and these rows are of a method that gives only draws. */
export function isInapplicable(metric: ComparedMetric, rows: readonly { draws?: number }[]): boolean {
  return !["b2", "wasserstein", "seconds"].includes(metric) && rows.some((row) => row.draws !== undefined);
}

export interface CompareSettings {
  /** The least relative change that matters. */
  threshold: number;
  /** The chance of any false "worse" in the whole table, when nothing has changed but the seeds. */
  alpha: number;
  /** By default all of `METRICS`, and the ELBO where the two sides have none of those in common. */
  metrics?: readonly ComparedMetric[];
  /** Whether "not comparable" counts as a regression. */
  strict: boolean;
}

export const DEFAULT_SETTINGS: CompareSettings = { threshold: 0.1, alpha: 0.01, strict: false };

/** One side of a line of the comparison. */
export interface SideSummary {
  repeats: number;
  /** Repeats that failed, or whose figure is not finite. */
  failed: number;
  /** The typical figure of the rest: for divergences and times, close to their geometric mean. */
  value?: number;
  /** The median time of a fit. */
  seconds?: number;
}

export interface ComparisonLine {
  target: string;
  method: string;
  /** The method on the base side, when two methods are paired. */
  baseMethod?: string;
  budget: number;
  accounting: string;
  /** "status" when neither side has a figure. */
  metric: ComparedMetric | "status";
  verdict: Change;
  reason?: string;
  base?: SideSummary;
  new?: SideSummary;
  /** Adjusted for the size of the table. */
  p?: number;
}

export interface Comparison {
  format: typeof COMPARISON_FORMAT;
  regression: boolean;
  settings: CompareSettings;
  counts: Record<Change, number>;
  /** What the reader should know about the whole table. */
  notes: string[];
  lines: ComparisonLine[];
}

export function isRegression(verdict: Change, { strict }: CompareSettings): boolean {
  return ["newly failing", "missing", "worse"].includes(verdict) || (strict && verdict === "not comparable");
}

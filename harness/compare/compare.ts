import { holm } from "../../numerics/statistics/significance.ts";
import { didYouMean, InputError } from "../../platform/messages/input-error.ts";
import type { Row } from "../records/row.ts";
import {
  type Change,
  COMPARISON_FORMAT,
  type ComparedMetric,
  type CompareSettings,
  type Comparison,
  type ComparisonLine,
  DEFAULT_SETTINGS,
  isInapplicable,
  isRegression,
  METRICS,
  VERDICTS,
} from "./comparison.ts";
import { judge, type MetricFinding } from "./judge.ts";
import { type Match, matchRows } from "./matching.ts";

/** With fewer repeats than this, only a change many times their scatter can be shown. */
const ENOUGH_REPEATS = 5;

/** Judges every target, method and metric of `next` against `base`. */
export function compareRows(base: Row[], next: Row[], settings: Partial<CompareSettings> = {}): Comparison {
  return compareMatches(matchRows(base, next, false), { ...DEFAULT_SETTINGS, ...settings });
}

/** Judges one method's rows against another's, target by target. The two may come from one run. */
export function compareMethods(
  base: { rows: Row[]; method: string },
  next: { rows: Row[]; method: string },
  settings: Partial<CompareSettings> = {},
): Comparison {
  const [before, after] = [base, next].map(({ rows, method }) => {
    const found = rows.filter((row) => row.method === method);
    if (found.length > 0) return found;
    const known = [...new Set(rows.map((row) => row.method))];
    throw new InputError(
      `no results for the method "${method}"${didYouMean(method, known) || `; there are ${known.join(", ")}`}`,
    );
  });
  const comparison = compareMatches(matchRows(before, after, true), { ...DEFAULT_SETTINGS, ...settings });
  const lines = comparison.lines.map((line) => ({ ...line, method: next.method, baseMethod: base.method }));
  return { ...comparison, lines };
}

function compareMatches(matches: Match[], settings: CompareSettings): Comparison {
  const lastRepeat = matches.flatMap(({ next }) => next).reduce((last, row) => Math.max(last, row.repeat), 0);
  const findings = matches.flatMap((match) => {
    const { target, method, budget, accounting } = match.next[0] ?? match.base[0];
    return metricsOf(match, settings).map((metric) => ({
      ...{ target, method, budget, accounting, metric },
      ...judge(match, metric, { threshold: settings.threshold, lastRepeat }),
    }));
  });
  const adjusted = adjustedPValues(findings);
  const lines = findings.map(({ test, untestable: _, ...line }, i): ComparisonLine => {
    if (!test) return line;
    const p = adjusted[i];
    if (!test.matters) return { ...line, p };
    // A cell that fails less often but fits worse is still worse.
    const overrides = test.direction === "worse" || line.verdict === "unchanged";
    if (p <= settings.alpha && overrides) return { ...line, p, verdict: test.direction };
    const noise = hasFewRepeats(line) ? "too few repeats to tell" : "within the scatter of the repeats";
    return { ...line, p, reason: line.reason ?? noise };
  });
  lines.sort(inTableOrder);
  const count = (verdict: Change): number => lines.filter((line) => line.verdict === verdict).length;
  return {
    format: COMPARISON_FORMAT,
    regression: lines.some(({ verdict }) => isRegression(verdict, settings)),
    settings,
    counts: Object.fromEntries(VERDICTS.map((verdict) => [verdict, count(verdict)])) as Record<Change, number>,
    notes: [...notesOn(findings), ...densityNotes(matches, settings)],
    lines,
  };
}

function metricsOf({ base, next }: Match, { metrics }: CompareSettings): (ComparedMetric | "status")[] {
  const both = [...base, ...next];
  const has = (rows: Row[], metric: ComparedMetric): boolean =>
    rows.some((row) => row.status === "ok" && row[metric] !== undefined);
  const present = (wanted: readonly ComparedMetric[]): ComparedMetric[] =>
    wanted.filter((metric) => has(both, metric) && !isInapplicable(metric, both));
  const found = present(metrics ?? METRICS);
  const inCommon = (metric: ComparedMetric): boolean => has(base, metric) && has(next, metric);
  const needsElbo = !metrics && !found.some(inCommon) && (found.length === 0 || inCommon("elbo"));
  const all = needsElbo ? [...found, ...present(["elbo"])] : found;
  return all.length > 0 ? all : ["status"];
}

/** Says which methods have lines left out because only one side has a density. */
function densityNotes(matches: Match[], { metrics = METRICS }: CompareSettings): string[] {
  const methods = matches.flatMap(({ base, next }) => {
    const both = [...base, ...next];
    const leftOut = metrics.some(
      (metric) => isInapplicable(metric, both) && both.some((row) => row[metric] !== undefined),
    );
    return leftOut ? both.filter((row) => row.draws !== undefined).map((row) => row.method) : [];
  });
  const names = [...new Set(methods)].join(", ");
  return names ? [`Metrics that need a density are not applicable where a side gives only draws: ${names}.`] : [];
}

/** "Worse" and "better" are separate families, so that many improvements do not lower the bar for an alarm. */
function adjustedPValues(findings: MetricFinding[]): number[] {
  const adjusted = findings.map(() => 1);
  const tests = findings.flatMap(({ test }, index) => (test ? [{ ...test, index }] : []));
  for (const direction of ["worse", "better"]) {
    holm(tests.map((test) => (test.direction === direction ? test.p : 1))).forEach((p, i) => {
      if (tests[i].direction === direction) adjusted[tests[i].index] = p;
    });
  }
  return adjusted;
}

function hasFewRepeats(finding: Pick<MetricFinding, "base" | "new">): boolean {
  return [finding.base, finding.new].some((side) => side && side.repeats - side.failed < ENOUGH_REPEATS);
}

function notesOn(findings: MetricFinding[]): string[] {
  const compared = findings.filter(({ test, base, new: next, verdict, untestable }) => {
    return test || untestable || (verdict === "unchanged" && base?.value !== undefined && next?.value !== undefined);
  });
  const weak = compared.filter(hasFewRepeats).length;
  const fewer = compared.filter(({ base, new: next }) => base && next && next.repeats < base.repeats).length;
  const notes = [
    compared.length === 0 && "No figures could be compared.",
    weak > 0 &&
      `${weak} of ${compared.length} comparisons have too few repeats to tell any but a gross change from noise; ` +
        `run both sides with -r ${ENOUGH_REPEATS} or more.`,
    fewer > 0 && `In ${fewer} of ${compared.length} comparisons the new side has fewer repeats than the base.`,
  ];
  return notes.filter((note) => typeof note === "string");
}

/** The sort is stable, so a cell's metrics keep their order. */
function inTableOrder(a: ComparisonLine, b: ComparisonLine): number {
  return (
    VERDICTS.indexOf(a.verdict) - VERDICTS.indexOf(b.verdict) ||
    a.target.localeCompare(b.target, "en") ||
    a.method.localeCompare(b.method, "en") ||
    a.budget - b.budget
  );
}

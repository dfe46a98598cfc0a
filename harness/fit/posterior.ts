import { basename } from "node:path";
import type { SavedApproximation } from "../../fitting/approximation.ts";
import { columnKey } from "../../models/draws/table.ts";
import { parseSpec } from "../../models/spec.ts";
import { isStanModel } from "../../models/stan/source.ts";
import type { Model, ModelSource } from "../../models/target.ts";
import { asRows, matrix, row } from "../../numerics/linear-algebra/matrix.ts";
import { Random } from "../../numerics/random/random.ts";
import { packageVersion } from "../../platform/installation.ts";
import { checkLimit, MOST_VALUES } from "../../platform/limits.ts";
import type { ChosenMethod } from "../catalogue/catalogue.ts";
import { prepareTarget } from "../cell/run-cell.ts";
import type { Metrics } from "../records/record.ts";
import { finalScore } from "../scoring/final-score.ts";
import { loadTarget } from "../scoring/loaded-target.ts";
import { drawFrom, type ImportanceDiagnostics, poolSize } from "./draws.ts";
import { type Fitted, fitTarget } from "./fit-target.ts";
import type { StanTable } from "./stan-csv.ts";
import { type FitVerdict, verdictOn } from "./verdict.ts";

/** The version of the file that `--save` writes. */
const SAVED_FORMAT = 1;

export interface PosteriorRequest {
  source: ModelSource;
  method: ChosenMethod;
  budget: number;
  seed: number;
  count: number;
  resampled: boolean;
  /** Whether to score the fit against the target's reference draws. Otherwise they are not even looked for. */
  scored: boolean;
}

export interface PosteriorFit {
  fitted: Fitted;
  table: StanTable;
  /** The table's first columns are the parameters. */
  parameterNames: readonly string[];
  importance: ImportanceDiagnostics;
  verdict: FitVerdict;
  metrics?: Metrics;
  warnings: string[];
  saved: SavedApproximation;
}

function outputsOf(model: Model, points: Float64Array, seed: number): { values: Float64Array; warnings: string[] } {
  if (!isStanModel(model)) return { values: model.constrain(points), warnings: [] };
  const outputs = model.outputs();
  const writer = outputs.writer(outputs.generated);
  const rows = asRows(points, model.target.dim);
  const table = matrix(rows.rows, writer.columns.length);
  const rng = new Random(seed);
  for (let i = 0; i < rows.rows; i++) writer.write(row(rows, i), rng.bits(), row(table, i));
  return { values: table.data, warnings: writer.warnings() };
}

/** Fits a method to a target and draws from the fit, on the model's own scale. */
export function fitPosterior({
  source,
  method,
  budget,
  seed,
  count,
  resampled,
  scored,
}: PosteriorRequest): PosteriorFit {
  const warnings = scored ? prepareTarget(source).warnings : [];
  const { model, referenceSet } = scored ? loadTarget(source) : { model: source.load(), referenceSet: undefined };
  const { target, parameterNames, stan } = model;
  const columns = isStanModel(model)
    ? model.outputs().writer(model.outputs().generated).columns
    : parameterNames.map(columnKey);
  const size = Math.max(count * columns.length, poolSize(count, resampled) * target.dim);
  checkLimit(`a table of ${count} draws`, size, MOST_VALUES, "values");

  const rng = new Random("fit", seed);
  const fitted = fitTarget(target, { ...method, budget }, rng.split("fit"));
  const q = fitted.approximation;
  const normaliser = q.normaliser(rng.split("normaliser"), "full");
  const { draws, importance } = drawFrom(q, target, { count, resampled }, rng.split("draws"));
  const outputs = outputsOf(model, draws.points.data, rng.split("generated quantities").bits());
  const score = referenceSet && finalScore(q, { target, referenceSet }, rng.split("score"));
  if (score?.status === "unsound") warnings.push(`the fit cannot be scored: ${score.error}`);
  // The weights do not need the normaliser, so the draws stand without it.
  if (normaliser.status === "unsound") warnings.push(`lp_approx__ is not normalised: ${normaliser.reason}`);
  const metrics = score?.status === "ok" ? score.metrics : undefined;
  const verdict = verdictOn(importance, { resampled, flaw: missedMass(metrics, importance) });

  const made = { version: packageVersion(), target: source.label, method: method.label, budget, seed };
  const table = {
    model: basename(parseSpec(source.label)[0].name)
      .replace(/(_model)?\.\w+$/, "")
      .replace(/\W/g, "_")
      .concat("_model"),
    stan: stan?.backend === "bridgestan" ? stan.version : undefined,
    facts: { format: 1, ...made, resampled, khat: importance.khat.toFixed(3), verdict: verdict.grade },
    columns,
    values: asRows(outputs.values, columns.length),
    logP: draws.logP,
    logQ: draws.logQ.map((logQ) => logQ - (normaliser.status === "sound" ? normaliser.value : 0)),
  };
  const saved = {
    format: SAVED_FORMAT,
    fit: { ...made, fingerprint: source.fingerprint, stan, parameterNames },
    ...q.toJSON(),
  };
  return {
    fitted,
    table,
    parameterNames,
    importance,
    verdict,
    metrics,
    warnings: [...warnings, ...outputs.warnings],
    saved,
  };
}

/** Where q covers p, log(count / ESS) bounds KL(p‖q) from above. Reference draws can show that it does not. */
function missedMass(metrics: Metrics | undefined, { count, ess }: ImportanceDiagnostics): string | undefined {
  const kl = metrics?.kl;
  if (!kl || kl.value - 3 * kl.se <= Math.log(count / ess) + 0.5) return undefined;
  return "the reference draws reach places that the fit does not";
}

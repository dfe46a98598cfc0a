import {
  type AnyMethod,
  type Diagnostics,
  type DrawsStep,
  givesDraws,
  type Meter,
  type Step,
} from "../../fitting/method.ts";
import type { Model, ModelSource } from "../../models/target.ts";
import { Random } from "../../numerics/random/random.ts";
import { errorMessage } from "../../platform/messages/input-error.ts";
import { notice } from "../../platform/messages/notice.ts";
import {
  type Cell,
  type CellRecord,
  type FAILURES,
  type Provenance,
  RECORD_FORMAT,
  type TargetFacts,
  type TargetPreview,
  type TracePoint,
} from "../records/record.ts";
import { finalScore } from "../scoring/final-score.ts";
import { type LoadedTarget, loadTarget } from "../scoring/loaded-target.ts";
import { whyDrawsAreSuspect } from "../scoring/reference-check.ts";
import { previewOf, targetPreviewOf } from "../scoring/target-preview.ts";
import { Tracer } from "../scoring/trace.ts";
import { AllPointsRejected, givingUp } from "./all-points-rejected.ts";
import { checkedDraws } from "./checked-draws.ts";
import { createMeter, type Ledger } from "./meter.ts";

export interface CellRequest {
  cell: Cell;
  key: string;
  source: ModelSource;
  method: AnyMethod;
  /** Stan's version and back end are added from the model. */
  provenance: Provenance;
  /** Whether to keep a few draws for plots. By default, the first repeat does. */
  keepPreview?: boolean;
}

type Failure = { status: (typeof FAILURES)[number]; error: string };

/** What a fit has left so far. It outlives a fit that throws. */
interface FitProgress {
  seconds: number;
  trace: TracePoint[];
  diagnostics: Diagnostics;
}

/** Loads a target and does its share of the scoring ahead of any fit. Throws an InputError when it is refused. */
export function prepareTarget(source: ModelSource): {
  facts: TargetFacts;
  targetPreview: TargetPreview;
  warnings: string[];
} {
  const loadedTarget = loadTarget(source);
  const { model, facts, referenceSet } = loadedTarget;
  if (facts.reference?.checks) {
    const { maxRhat, minEss, divergences } = facts.reference.checks;
    const figures = `R-hat ${maxRhat.toFixed(3)}, ESS ${Math.floor(minEss)}, ${divergences} divergences`;
    notice(`Reference draws for ${source.label} are from NUTS: ${figures}`);
  }
  return {
    facts,
    targetPreview: targetPreviewOf(source, model, referenceSet?.draws.points),
    warnings: warningsAbout(loadedTarget),
  };
}

function warningsAbout({ model, referenceSet }: LoadedTarget): string[] {
  const reference = model.reference();
  if ("unavailable" in reference) {
    return [`KL, Neg-LLH and Fisher cannot be had, only the ELBO and k-hat: ${reference.unavailable}`];
  }
  const warnings = [
    !referenceSet?.logNormaliser && "KL cannot be had: the reference draws are too few to estimate the normaliser",
    referenceSet && model.kind === "posterior" && whyDrawsAreSuspect(referenceSet),
  ];
  return warnings.filter((warning) => typeof warning === "string");
}

/** Fits and scores one cell. Whatever the target or the method throws comes back as the record's status. */
export function runCell(request: CellRequest): CellRecord {
  const { cell, key, source, method, provenance } = request;
  const bare = {
    format: RECORD_FORMAT,
    key,
    cell,
    fingerprint: source.fingerprint,
    provenance,
    trace: [],
    diagnostics: {},
  } satisfies Partial<CellRecord>;
  let loadedTarget: LoadedTarget;
  try {
    loadedTarget = loadTarget(source);
  } catch (error) {
    return { ...bare, status: "failed", error: errorMessage(error) };
  }
  const { stan, target } = loadedTarget.model;
  const loaded = {
    ...bare,
    target: loadedTarget.facts,
    provenance: stan ? { ...provenance, stan: stan.version, backend: stan.backend } : provenance,
  };
  try {
    const reason = method.unsupported?.({ dim: target.dim, budget: cell.budget }, cell.options);
    return { ...loaded, ...(reason ? { status: "skipped", error: reason } : fitAndScore(request, loadedTarget)) };
  } catch (error) {
    return { ...loaded, status: "crashed", error: errorMessage(error) };
  } finally {
    method.release?.();
  }
}

function fitAndScore({ cell, method, keepPreview = cell.repeat === 1 }: CellRequest, loadedTarget: LoadedTarget) {
  const { model, referenceSet } = loadedTarget;
  method.launch?.();
  const began = performance.now();
  // A target with reference draws has points that it accepts, so failing to find them is the method's own result.
  const { meter, ledger } = createMeter(
    referenceSet ? model.target : givingUp(model.target),
    cell.budget,
    cell.accounting,
  );
  const rng = cellStream(cell, model);
  const progress: FitProgress = { seconds: 0, trace: [], diagnostics: {} };
  const account = () => ({
    trace: progress.trace,
    diagnostics: progress.diagnostics,
    cost: {
      evaluations: ledger.charged,
      uncharged: ledger.uncharged,
      rejected: ledger.rejected,
      phases: ledger.phases,
      seconds: progress.seconds,
      scoringSeconds: (performance.now() - began) / 1000 - progress.seconds,
      peakMemoryMb: Math.round(process.resourceUsage().maxRSS / 1024),
    },
  });

  try {
    const steps = () => method.fit(meter, rng.split("fit"), structuredClone(cell.options));
    const tracer = referenceSet && new Tracer(cell.budget, referenceSet, rng.split("trace"));
    const last = follow(steps, { meter, tracer, progress });
    progress.diagnostics = { ...last.diagnostics?.(), ...lastRejection(model, ledger) };
    if (givesDraws(last)) {
      const draws = checkedDraws(last, meter.dim);
      const preview = keepPreview && { preview: previewOf(model, draws) };
      return { status: "ok" as const, metrics: { draws: draws.length / meter.dim }, ...preview, ...account() };
    }
    const q = last.approximation();
    const score = finalScore(q, { target: model.target, referenceSet }, rng.split("score"));
    Object.assign(progress.diagnostics, score.diagnostics);
    const fitted = { approximation: q.toJSON(), ...(score.normalisers && { normalisers: score.normalisers }) };
    if (score.status === "unsound") {
      return { status: score.status, error: score.error, ...fitted, ...account(), trace: [] };
    }
    const { elbo: _elbo, khat: _khat, ...forward } = score.metrics;
    progress.trace = progress.trace.filter((point) => point.evaluations < ledger.charged);
    if (referenceSet) progress.trace.push({ evaluations: ledger.charged, seconds: progress.seconds, ...forward });
    const preview = keepPreview && { preview: previewOf(model, score.draws) };
    return { status: score.status, metrics: score.metrics, ...fitted, ...preview, ...account() };
  } catch (error) {
    Object.assign(progress.diagnostics, lastRejection(model, ledger));
    return { ...explain(error, loadedTarget, ledger), ...account() };
  }
}

/** A Stan model's label holds its files' paths, so its parameters name it instead: moving it changes no result. */
function cellStream({ seed, target, method, budget, repeat }: Cell, model: Model): Random {
  const name = model.kind === "posterior" ? model.parameterNames.slice(0, 100).join() : target;
  return new Random("cell", seed, name, method, budget, repeat);
}

/** Runs a fit to its last step. The clock stops while a checkpoint is scored. */
function follow(
  steps: () => Iterable<Step | DrawsStep>,
  { meter, tracer, progress }: { meter: Meter; tracer?: Tracer; progress: FitProgress },
): Step | DrawsStep {
  let last: Step | DrawsStep | undefined;
  let resumed: number | undefined = performance.now();
  const stopClock = (): void => {
    if (resumed !== undefined) progress.seconds += (performance.now() - resumed) / 1000;
    resumed = undefined;
  };
  try {
    for (last of steps()) {
      const evaluations = meter.budget - meter.remaining;
      if (givesDraws(last) || !tracer?.isDue(evaluations)) continue;
      stopClock();
      try {
        const metrics = tracer.score(last, evaluations);
        progress.trace.push({ evaluations, seconds: progress.seconds, ...metrics });
      } catch (error) {
        // Being looked at must not end a fit that may yet recover.
        if (!isDivergence(error)) throw error;
      }
      resumed = performance.now();
    }
  } finally {
    stopClock();
  }
  if (!last) throw new Error("the method ended without yielding an approximation");
  return last;
}

/** By name, since a plug-in may have loaded its own copy of the class. */
function isDivergence(error: unknown): boolean {
  return error instanceof Error && error.name === "Diverged";
}

function lastRejection({ target }: Model, ledger: Readonly<Ledger>): { lastRejection?: string } {
  const words = ledger.rejected > 0 ? target.lastRejection?.() : undefined;
  return words ? { lastRejection: words } : {};
}

function explain(error: unknown, { model, referenceSet }: LoadedTarget, ledger: Readonly<Ledger>): Failure {
  const allRejected = ledger.rejected > 0 && ledger.rejected === ledger.charged + ledger.uncharged;
  if (error instanceof AllPointsRejected || (allRejected && !referenceSet && isDivergence(error))) {
    const words = model.target.lastRejection?.() ?? "its log density or gradient is not finite";
    return { status: "failed", error: `the target rejected every point that was tried: ${words}` };
  }
  return { status: isDivergence(error) ? "diverged" : "crashed", error: errorMessage(error) };
}

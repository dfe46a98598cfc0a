import type { Approximation } from "../../fitting/approximation.ts";
import { type Diagnostics, Diverged } from "../../fitting/method.ts";
import { markRejected, type Target } from "../../models/target.ts";
import { allFinite } from "../../numerics/linear-algebra/vector.ts";
import type { Random } from "../../numerics/random/random.ts";
import { bridge } from "../../numerics/statistics/bridge.ts";
import { type Estimate, estimateMean } from "../../numerics/statistics/descriptive.ts";
import { paretoSmooth } from "../../numerics/statistics/psis.ts";
import type { CellRecord, Metrics } from "../records/record.ts";
import { differencesAt, forwardMetrics } from "./forward-metrics.ts";
import type { ReferenceSet } from "./reference-set.ts";
import { whyBelowFloor, whyInflated } from "./soundness.ts";

const OWN_DRAWS = 2500;

export type FinalScore = { normalisers: CellRecord["normalisers"]; diagnostics: Diagnostics } & (
  | { status: "ok"; metrics: Metrics & { elbo: Estimate; khat: number }; draws: Float64Array }
  | { status: "unsound"; error: string }
);

/** A finished fit's figures. Throws `Diverged` when the approximation is not a usable density. */
export function finalScore(
  q: Approximation,
  { target, referenceSet }: { target: Target; referenceSet?: ReferenceSet },
  rng: Random,
): FinalScore {
  if (q.dim !== target.dim) throw new RangeError(`the fit has ${q.dim} dimensions and the target ${target.dim}`);
  const normaliser = q.normaliser(rng.split("normaliser"), "full");
  const normalisers = normaliser.estimates.length > 0 ? normaliser.estimates : undefined;
  const diagnostics: Diagnostics = {};
  if (normaliser.status === "unsound") return { status: "unsound", error: normaliser.reason, normalisers, diagnostics };
  if (!Number.isFinite(normaliser.value)) throw new Diverged("the fitted density's normaliser is not finite");

  const { draws, logRatios, rejected } = ownDraws(q, target, rng.split("draws"));
  if (rejected > 0) diagnostics.rejectedDrawShare = rejected / OWN_DRAWS;
  const gap = estimateMean(logRatios);
  const elbo = { value: gap.value + normaliser.value, se: Math.hypot(gap.se, normaliser.se) };
  const reverse = { elbo, khat: paretoSmooth(logRatios).khat };
  if (!referenceSet) return { status: "ok", metrics: reverse, draws, normalisers, diagnostics };

  const differences = differencesAt(referenceSet.draws, q);
  if (!allFinite(differences.logRatios)) throw new Diverged("the fitted density is not finite at every reference draw");
  const forward = forwardMetrics(referenceSet, differences, normaliser);
  const ratio = bridge(differences.logRatios, logRatios, referenceSet.meanOf);
  const { logNormaliser } = referenceSet;
  const logMass = ratio &&
    logNormaliser && {
      value: logNormaliser.value - ratio.value - normaliser.value,
      se: Math.hypot(logNormaliser.se, ratio.se, normaliser.se),
    };
  if (logMass) Object.assign(diagnostics, { logMass: logMass.value, logMassSe: logMass.se });
  const error = whyBelowFloor(forward.kl) ?? whyInflated(logMass);
  if (error) return { status: "unsound", error, normalisers, diagnostics };
  return { status: "ok", metrics: { ...forward, ...reverse }, draws, normalisers, diagnostics };
}

/** Draws from q, with log p − log q at each. */
function ownDraws(q: Approximation, target: Target, rng: Random) {
  const draws = q.sample(OWN_DRAWS, rng);
  if (draws.length !== OWN_DRAWS * q.dim) {
    throw new RangeError(`${OWN_DRAWS} draws in ${q.dim} dimensions were asked for, and ${draws.length} values came`);
  }
  const { logDensity } = q.evaluate(draws);
  if (!allFinite(draws) || !allFinite(logDensity)) throw new Diverged("the fitted density or its draws are not finite");
  const logRatios = new Float64Array(OWN_DRAWS);
  target.evaluate(draws, logRatios);
  const rejected = markRejected(q.dim, logRatios);
  if (rejected === OWN_DRAWS) throw new Diverged("the target rejects every draw from the fitted density");
  for (let i = 0; i < OWN_DRAWS; i++) logRatios[i] -= logDensity[i];
  return { draws, logRatios, rejected };
}

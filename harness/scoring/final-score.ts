import type { Approximation } from "../../fitting/approximation.ts";
import { type Diagnostics, Diverged } from "../../fitting/method.ts";
import { allFinite } from "../../numerics/linear-algebra/vector.ts";
import type { Random } from "../../numerics/random/random.ts";
import { bridge } from "../../numerics/statistics/bridge.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import { paretoSmooth } from "../../numerics/statistics/psis.ts";
import { reverseKlOf } from "../records/derived.ts";
import type { CellRecord, DrawMetrics, Metrics } from "../records/record.ts";
import { differencesAt, forwardMetrics } from "./forward-metrics.ts";
import { elboOf, OwnDraws } from "./own-draws.ts";
import type { ReferenceSet } from "./reference-set.ts";
import { knownMoments, type ScoredTarget } from "./scored-target.ts";
import { whyAboveLogNormaliser, whyBelowFloor, whyMisnormalised } from "./soundness.ts";
import { PREVIEW_DRAWS } from "./target-preview.ts";

/** The draws of q at which the target is evaluated. */
const ELBO_DRAWS = 2500;
/** Against a summary, this many do when they leave the reverse KL an error of so many nats or such a share of it. */
const EARLY = { draws: 1000, nats: 0.01, share: 0.05 };

export type FinalScore = { normalisers: CellRecord["normalisers"]; diagnostics: Diagnostics } & (
  | {
      status: "ok";
      metrics: Metrics & DrawMetrics & { elbo: Estimate; khat: number };
      /** A few of q's draws, for a preview. */
      draws: Float64Array;
    }
  | { status: "unsound"; error: string }
);

/** A finished fit's figures. Throws `Diverged` when the approximation is not a usable density. */
export function finalScore(q: Approximation, scored: ScoredTarget, rng: Random): FinalScore {
  const { target, referenceSet } = scored;
  if (q.dim !== target.dim) throw new RangeError(`the fit has ${q.dim} dimensions and the target ${target.dim}`);
  const normaliser = q.normaliser(rng.split("normaliser"), "full");
  const normalisers = normaliser.estimates.length > 0 ? normaliser.estimates : undefined;
  const diagnostics: Diagnostics = {};
  if (normaliser.status === "unsound") return { status: "unsound", error: normaliser.reason, normalisers, diagnostics };
  if (!Number.isFinite(normaliser.value)) throw new Diverged("the fitted density's normaliser is not finite");

  const own = new OwnDraws(q, scored, { rng: rng.split("draws"), effort: "full" });
  const { draws, logRatios } = weighDraws(own, scored, normaliser);
  const rejected = logRatios.filter((value) => value === -Infinity).length;
  if (rejected === logRatios.length) throw new Diverged("the target rejects every draw from the fitted density");
  if (rejected > 0) diagnostics.rejectedDrawShare = rejected / logRatios.length;
  const elbo = elboOf(logRatios, normaliser);
  const reverseKl = reverseKlOf(elbo, knownMoments(scored)?.logNormaliser);
  const reverse = { ...(reverseKl && { reverseKl }), elbo, khat: paretoSmooth(logRatios).khat };
  // q is sampled before it meets the reference draws, so that it cannot hand them back as its own.
  const sampled = own.metrics();

  const { forward, logMass } = referenceSet ? atReferenceDraws(q, referenceSet, { normaliser, logRatios }) : {};
  if (logMass) Object.assign(diagnostics, { logMass: logMass.value, logMassSe: logMass.se });
  const error = whyBelowFloor(forward?.kl) ?? whyAboveLogNormaliser(reverseKl) ?? whyMisnormalised(logMass);
  if (error) return { status: "unsound", error, normalisers, diagnostics };
  return { status: "ok", metrics: { ...forward, ...reverse, ...sampled }, draws, normalisers, diagnostics };
}

/** log p − log q at draws from q, and an even thinning of the first of them. */
function weighDraws(own: OwnDraws, { target: { dim }, summary }: ScoredTarget, normaliser: Estimate) {
  const least = summary ? EARLY.draws : ELBO_DRAWS;
  const draws = new Float64Array(PREVIEW_DRAWS * dim);
  const logRatios: number[] = [];
  let kept = 0;
  for (const chunk of own.take(least)) {
    const first = logRatios.length;
    for (; kept < PREVIEW_DRAWS; kept++) {
      const at = (Math.floor((kept * least) / PREVIEW_DRAWS) - first) * dim;
      if (at >= chunk.length) break;
      draws.set(chunk.subarray(at, at + dim), kept * dim);
    }
    logRatios.push(...own.logRatiosAt(chunk));
  }
  const elbo = elboOf(logRatios, normaliser);
  const reverseKl = reverseKlOf(elbo, summary?.logNormaliser)?.value ?? 0;
  if (elbo.se > Math.max(EARLY.nats, EARLY.share * reverseKl)) {
    for (const chunk of own.take(ELBO_DRAWS - least)) logRatios.push(...own.logRatiosAt(chunk));
  }
  return { draws, logRatios: Float64Array.from(logRatios) };
}

/** The forward metrics, and the log of q's integral by a bridge between the reference draws and its own. */
function atReferenceDraws(
  q: Approximation,
  referenceSet: ReferenceSet,
  { normaliser, logRatios }: { normaliser: Estimate; logRatios: Float64Array },
): { forward?: Metrics; logMass?: Estimate } {
  const differences = differencesAt(referenceSet.draws, q);
  if (!allFinite(differences.logRatios)) throw new Diverged("the fitted density is not finite at every reference draw");
  const ratio = bridge(differences.logRatios, logRatios, referenceSet.meanOf);
  const { logNormaliser } = referenceSet;
  const logMass = ratio &&
    logNormaliser && {
      value: logNormaliser.value - ratio.value - normaliser.value,
      se: Math.hypot(logNormaliser.se, ratio.se, normaliser.se),
    };
  return { forward: forwardMetrics(referenceSet, differences, normaliser), logMass };
}

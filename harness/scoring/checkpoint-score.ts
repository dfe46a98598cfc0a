import type { Approximation, Normaliser } from "../../fitting/approximation.ts";
import type { Random } from "../../numerics/random/random.ts";
import { reverseKlOf } from "../records/derived.ts";
import type { DrawMetrics, Metrics } from "../records/record.ts";
import { differencesAt, forwardMetrics } from "./forward-metrics.ts";
import { elboOf, OwnDraws } from "./own-draws.ts";
import { knownMoments, type ScoredTarget } from "./scored-target.ts";
import { whyAboveLogNormaliser, whyBelowFloor } from "./soundness.ts";

/** The target is evaluated a round at a time, until the reverse KL's error is so many nats or such a share of it. */
const REVERSE = { round: 50, most: 150, nats: 0.01, share: 0.1 };

/** An approximation at a checkpoint, with the quick normaliser that it had there. */
export interface CheckpointDensity {
  q: Approximation;
  normaliser: Normaliser;
}

/** The figures that need only q's own draws. None when it cannot be sampled, as an early fit often cannot. */
export function scoreOwnDraws(
  { q, normaliser }: CheckpointDensity,
  scored: ScoredTarget,
  rng: Random,
): Metrics & DrawMetrics {
  const own = new OwnDraws(q, scored, { rng, effort: "quick" });
  const logNormaliser = knownMoments(scored)?.logNormaliser;
  const logRatios: number[] = [];
  let reverseKl: Metrics["reverseKl"];
  try {
    while (logNormaliser && normaliser.status === "sound" && logRatios.length < REVERSE.most) {
      for (const chunk of own.take(REVERSE.round)) logRatios.push(...own.logRatiosAt(chunk));
      reverseKl = reverseKlOf(elboOf(logRatios, normaliser), logNormaliser);
      if (!(reverseKl && reverseKl.se > Math.max(REVERSE.nats, REVERSE.share * reverseKl.value))) break;
    }
    return { ...(reverseKl && !whyAboveLogNormaliser(reverseKl) && { reverseKl }), ...own.metrics() };
  } catch {
    return {};
  }
}

/** Every figure of a checkpoint, from fewer draws than the final ones. A figure that is unsound is left out. */
export function scoreCheckpoint(density: CheckpointDensity, scored: ScoredTarget, rng: Random): Metrics & DrawMetrics {
  const { q, normaliser } = density;
  const { referenceSet } = scored;
  const own = scoreOwnDraws(density, scored, rng);
  if (!referenceSet) return own;
  const differences = differencesAt(referenceSet.traceDraws, q);
  const forward = forwardMetrics(referenceSet, differences, normaliser.status === "sound" ? normaliser : undefined);
  if (!whyBelowFloor(forward.kl)) return { ...forward, ...own };
  const { reverseKl: _misnormalised, ...sampled } = own;
  return { fisher: forward.fisher, ...sampled };
}

import { Diverged } from "../../fitting/method.ts";
import type { PassedSummary } from "../../models/posteriordb/summary-file.ts";
import type { SamplingEffort } from "../../models/reference/effort.ts";
import { Random } from "../../numerics/random/random.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import { type AnnealedBridge, prepareBridge, prepareGaussianBridge, WANTED_GAP } from "../scoring/annealed-bridge.ts";
import { bridgeToMixture, GOOD_MIXTURE_SE, halvesOf } from "../scoring/log-normaliser.ts";
import { errorsApart, MOST_ERRORS } from "./checks.ts";
import { inMapCoordinates, type KeyedTarget, mapOf } from "./fitted-map.ts";
import { rounded } from "./moments.ts";

/** In nats. Reverse KL is judged at 0.1. */
export const LARGEST_SE = 0.04;
const MOST_ANNEALING = 1_000_000;
const MAP_TOLERANCE = 0.1;

type BridgedNormaliser = PassedSummary["logNormaliser"];

const brief = ({ value, se }: Estimate): Estimate => ({ value: Number(value.toFixed(5)), se: rounded(se, 3) });

/** Proposals for the bridge, the cheapest first. */
function* proposals(keyed: KeyedTarget, points: Float64Array, rng: Random, effort: SamplingEffort) {
  const { target } = keyed;
  yield { proposal: "Gaussian", bridge: prepareGaussianBridge(target, halvesOf(points, target.dim), rng) };
  let mapped: ReturnType<typeof inMapCoordinates>;
  try {
    mapped = inMapCoordinates(target, points, mapOf(keyed, "bridge", MAP_TOLERANCE, effort).map);
  } catch (error) {
    if (!(error instanceof Diverged)) throw error;
  }
  if (!mapped) return;
  const halves = halvesOf(mapped.draws, target.dim);
  const { target: pulledBack } = mapped;
  yield {
    proposal: "triangular map",
    bridge: prepareBridge(
      halves.map((draws) => ({ target: pulledBack, draws })),
      rng,
    ),
  };
  yield { proposal: "Gaussian in a triangular map", bridge: prepareGaussianBridge(pulledBack, halves, rng) };
}

/** The first proposal that needs no annealing, or else the one that needs the least. */
function nearestProposal(keyed: KeyedTarget, points: Float64Array, rng: Random, effort: SamplingEffort) {
  let nearest: { proposal: string; bridge: AnnealedBridge } | undefined;
  for (const { proposal, bridge } of proposals(keyed, points, rng, effort)) {
    if (bridge && bridge.gap < (nearest?.bridge.gap ?? Infinity)) nearest = { proposal, bridge };
    if (nearest && nearest.bridge.gap <= WANTED_GAP) break;
  }
  return nearest;
}

/** The log normaliser from draws of two independent runs, or why it cannot be trusted. */
export function findNormaliser(
  keyed: KeyedTarget,
  { points, logDensity }: { points: Float64Array; logDensity: Float64Array },
  effort: SamplingEffort,
): BridgedNormaliser | string {
  [effort.stage, effort.forecast] = ["estimating the log normaliser", ""];
  const { target, seed } = keyed;
  const rng = new Random("ground truth", seed);
  const halves = halvesOf(points, target.dim);
  const toMixture = bridgeToMixture(target, halves, logDensity, rng);
  let best: BridgedNormaliser | undefined = toMixture && { ...toMixture, proposal: "t mixture", stages: 1 };
  if (!best || best.se > GOOD_MIXTURE_SE) {
    const nearest = nearestProposal(keyed, points, rng, effort);
    const annealed = nearest?.bridge.run(MOST_ANNEALING, () => effort.showProgress());
    if (nearest && annealed && !(best && best.se <= annealed.se)) best = { ...annealed, proposal: nearest.proposal };
  }
  if (!best) return `no bridge reaches the draws in ${MOST_ANNEALING.toLocaleString("en-US")} evaluations`;
  if (best.se > LARGEST_SE) return `the log normaliser's error is ${best.se.toFixed(3)}, above ${LARGEST_SE}`;
  const apart = errorsApart(...best.halves);
  if (apart > MOST_ERRORS.ofOne) return `the two runs' log normalisers differ by ${apart.toFixed(1)} standard errors`;
  return { ...best, ...brief(best), halves: [brief(best.halves[0]), brief(best.halves[1])] };
}

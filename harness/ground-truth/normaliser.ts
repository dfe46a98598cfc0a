import type { PassedSummary } from "../../models/posteriordb/summary-file.ts";
import type { Effort } from "../../models/reference/effort.ts";
import type { Target } from "../../models/target.ts";
import type { Random } from "../../numerics/random/random.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";
import { prepareGaussianBridge } from "../scoring/annealed-bridge.ts";
import { bridgeToMixture, GOOD_MIXTURE_SE, halvesOf } from "../scoring/log-normaliser.ts";
import { errorsApart, MOST_ERRORS } from "./checks.ts";
import { rounded } from "./moments.ts";

/** In nats. Reverse KL is judged at 0.1. */
export const LARGEST_SE = 0.04;
const MOST_ANNEALING = 1_000_000;

type Normaliser = PassedSummary["logNormaliser"];

const brief = ({ value, se }: Estimate): Estimate => ({ value: Number(value.toFixed(5)), se: rounded(se, 3) });

/** The log normaliser from draws of two independent runs, or why it cannot be trusted. */
export function findNormaliser(
  target: Target,
  { points, logDensity }: { points: Float64Array; logDensity: Float64Array },
  rng: Random,
  effort: Effort,
): Normaliser | string {
  [effort.stage, effort.forecast] = ["estimating the log normaliser", ""];
  const halves = halvesOf(points, target.dim);
  const toMixture = bridgeToMixture(target, halves, logDensity, rng);
  let best: Normaliser | undefined = toMixture && { ...toMixture, proposal: "t mixture", stages: 1 };
  if (!best || best.se > GOOD_MIXTURE_SE) {
    const annealed = prepareGaussianBridge(target, halves, rng)?.run(MOST_ANNEALING, () => effort.showProgress());
    if (annealed && !(best && best.se <= annealed.se)) best = { ...annealed, proposal: "Gaussian" };
  }
  if (!best) return `no bridge reaches the draws in ${MOST_ANNEALING.toLocaleString("en-US")} evaluations`;
  if (best.se > LARGEST_SE) return `the log normaliser's error is ${best.se.toFixed(3)}, above ${LARGEST_SE}`;
  const apart = errorsApart(...best.halves);
  if (apart > MOST_ERRORS.ofOne) return `the two runs' log normalisers differ by ${apart.toFixed(1)} standard errors`;
  return { ...best, ...brief(best), halves: [brief(best.halves[0]), brief(best.halves[1])] };
}

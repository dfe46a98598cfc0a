import { Diverged, type Meter } from "../fitting/method.ts";
import { addToDiagonal, asRows } from "../numerics/linear-algebra/matrix.ts";
import { addScaled, allFinite, sum } from "../numerics/linear-algebra/vector.ts";
import { solveNonnegative } from "../numerics/optimisers/quadratic-program.ts";
import type { Expert } from "../numerics/product-of-t/expert.ts";
import { whyImproper } from "../numerics/product-of-t/integrability.ts";
import { ProductOfT } from "../numerics/product-of-t/product.ts";
import type { Random } from "../numerics/random/random.ts";
import { moments, relativeEss, weightsFromLogs } from "../numerics/statistics/descriptive.ts";
import { clipScores, whyCollapsed } from "./collapse.ts";
import type { Placement, ScoredBatch } from "./experts/heuristic.ts";
import { BatchSampler, type Drawn, type SamplerChoice } from "./sampler.ts";
import { type Moments, ScoreMoments } from "./score-moments.ts";

const MOST_HALVINGS = 10;

export interface IterationPlan {
  iterations: number;
  batch: number;
  /** The last iteration's batch, which takes up what the others leave. */
  lastBatch: number;
  /** ηₜ, with t counted from 0. */
  eta(t: number): number;
  /** The least Σα. */
  minSum: number;
  sampler: SamplerChoice;
  /** The share of the batch's ESS that may be given up to skip draws of little weight. */
  thin: number;
  /** The multiple of the median score's length past which a draw's weight is lowered. Zero for never. */
  clip: number;
}

/** A list of experts with a weight for each, zeros included. */
export interface Weighted {
  experts: readonly Expert[];
  alpha: Float64Array;
}

export interface Iterate extends Weighted {
  q: ProductOfT;
  drawn: Drawn;
  /** The draws whose weights `clip` lowered. */
  clipped: number;
  /** `shortened`: the full step left q improper. `skipped`: the batch or the step was of no use, and q is unchanged. */
  step: "full" | "shortened" | "skipped";
}

/**
 * Algorithm 1's update of the weights (equation 26): those that best match the batch's scores without moving far from
 * `alpha`. They minimise ½αᵀ(G + I/η)α − (h + `alpha`/η)ᵀα over the constraint set of equation 30. It spoils G and h.
 */
export function updateWeights({ G, h }: Moments, alpha: Float64Array, eta: number, minSum: number): Float64Array {
  addToDiagonal(G, 1 / eta);
  addScaled(h, alpha, 1 / eta);
  return solveNonnegative(G, h, { minSum, start: alpha });
}

/** Algorithm 1. `meter` is in the same coordinates as the experts. Throws Diverged when q ends as a spike. */
export function* fitWeights(
  meter: Meter,
  rng: Random,
  start: Weighted & Pick<Placement, "revise">,
  plan: IterationPlan,
): Generator<Iterate> {
  const sampler = new BatchSampler(plan.sampler);
  const buffers = allocateBatch(Math.max(plan.batch, plan.lastBatch), meter.dim);
  const reviserRng = rng.split("revise");
  let current: Weighted = start;
  let q = new ProductOfT(start.experts, start.alpha);
  const improper = whyImproper(q);
  if (improper) throw new Diverged(`the experts as placed give an improper product: ${improper}`);
  let scorer: { experts: readonly Expert[]; moments: ScoreMoments } | undefined;
  let batch: ScoredBatch | undefined;

  for (let t = 0; t < plan.iterations && meter.remaining > 0; t++) {
    const size = Math.min(meter.remaining, t === plan.iterations - 1 ? plan.lastBatch : plan.batch);
    batch = firstOf(buffers, size, meter.dim);
    const drawn = sampler.draw(q, batch.points, batch.weights, rng);
    if (!scoreBatch(meter, batch)) {
      yield { ...current, q, drawn, clipped: 0, step: "skipped" };
      continue;
    }

    const round = { meter, rng: reviserRng, iteration: t, iterations: plan.iterations, batch };
    const revision = meter.phase("experts", () =>
      start.revise?.({ ...round, experts: current.experts, alpha: current.alpha.slice() }),
    );
    const { experts, alpha } = revision ? carryWeights(current, revision.experts) : current;
    if (scorer?.experts !== experts) scorer = { experts, moments: new ScoreMoments(experts, centreOf(batch, q.dim)) };

    const clipped = plan.clip > 0 ? clipScores(batch, q.dim, plan.clip) : 0;
    if (plan.thin > 0) thinOut(batch.weights, plan.thin, rng);
    const batchMoments = scorer.moments.of(batch);
    const usable = allFinite(batchMoments.G.data) && allFinite(batchMoments.h);
    const next = usable && properStep(experts, alpha, updateWeights(batchMoments, alpha, plan.eta(t), plan.minSum));
    if (next) [current, q] = [{ experts, alpha: next.alpha }, next.q];
    yield { experts: current.experts, alpha: current.alpha, q, drawn, clipped, step: next ? next.step : "skipped" };
  }
  // Only the end counts, since a product that narrows early may widen again.
  const collapsed = batch && whyCollapsed(q, batch);
  if (collapsed) throw new Diverged(collapsed);
}

/** Σα > D/2 does not make a product of singular experts proper. Proper weights form a convex set, so backing off finds some. */
function properStep(
  experts: readonly Expert[],
  from: Float64Array,
  to: Float64Array,
): Pick<Iterate, "alpha" | "q" | "step"> | undefined {
  if (!allFinite(to)) return undefined;
  for (let halvings = 0; halvings <= MOST_HALVINGS; halvings++) {
    const share = 2 ** -halvings;
    const alpha = to.map((a, k) => share * a + (1 - share) * from[k]);
    const q = new ProductOfT(experts, alpha);
    if (!whyImproper(q)) return { alpha, q, step: halvings === 0 ? "full" : "shortened" };
  }
  return undefined;
}

/** Evaluates the target, and turns log weights into weights of mean one. False when no point is left with any. */
function scoreBatch(meter: Meter, batch: ScoredBatch): boolean {
  const { points, weights, logDensity } = batch;
  for (let i = 0; i < points.length; i++) {
    if (Number.isFinite(points[i])) continue;
    points[i] = 0;
    weights[Math.floor(i / meter.dim)] = -Infinity;
  }
  meter.evaluate(points, batch);
  for (let b = 0; b < weights.length; b++) if (logDensity[b] === -Infinity) weights[b] = -Infinity;
  weights.set(weightsFromLogs(weights));
  return sum(weights) > 0;
}

/** Russian roulette, which leaves G and h unbiased and raises the weights' mean square by at most `share` of itself. */
export function thinOut(weights: Float64Array, share: number, rng: Random): void {
  const least = share / relativeEss(weights);
  for (let b = 0; b < weights.length; b++) {
    if (weights[b] < least) weights[b] = least * rng.uniform() < weights[b] ? least : 0;
  }
}

function carryWeights(old: Weighted, revised: readonly Expert[]): Weighted {
  const weightOf = new Map(old.experts.map((expert, k) => [expert, old.alpha[k]]));
  const experts = [...new Set(revised)].filter(({ factor }) => factor.rows > 0);
  if (experts.length === 0) throw new RangeError("the heuristic's revision left no experts");
  return { experts, alpha: Float64Array.from(experts, (expert) => weightOf.get(expert) ?? 0) };
}

function centreOf({ points, weights }: ScoredBatch, dim: number): Float64Array {
  return moments(asRows(points, dim), weights).mean;
}

function allocateBatch(count: number, dim: number): ScoredBatch {
  return {
    points: new Float64Array(count * dim),
    logDensity: new Float64Array(count),
    gradient: new Float64Array(count * dim),
    weights: new Float64Array(count),
  };
}

/** A view of a batch's first `count` draws. */
function firstOf(batch: ScoredBatch, count: number, dim: number): ScoredBatch {
  return {
    points: batch.points.subarray(0, count * dim),
    logDensity: batch.logDensity.subarray(0, count),
    gradient: batch.gradient.subarray(0, count * dim),
    weights: batch.weights.subarray(0, count),
  };
}

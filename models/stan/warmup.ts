import { mean, median, variance } from "../../numerics/statistics/descriptive.ts";
import { chainOf, concatenate, eachChain, joinChains, lastDraws, pickColumns, RUNS } from "../reference/chains.ts";
import type { SamplingEffort } from "../reference/effort.ts";
import { type CentredDraws, centreEach, denseMetric, diagonalMatrix, diagonalMetric } from "../reference/metric.ts";
import { evaluateAll, type Target } from "../target.ts";
import type { SegmentRequest, StanSampler, StanSegment } from "./sampler.ts";

/** The longest warm-up in which Stan adapts the step size alone. */
const SHORT_WINDOW = 19;
const ARRIVAL_WINDOWS = { least: 3, most: 40 };
/** Draws of each chain from which the metric is estimated again. */
const WINDOWS = [40, 80, 160];
/** About what Stan's chains accept after a warm-up at its default `adapt_delta` of 0.8. */
const ACCEPTANCE = 0.88;
const MAX_DEPTH = 10;
/** Each segment takes the next of Stan's seeds. */
const MOST_SEGMENTS = 1000;

interface ChainStarts {
  seed: number;
  /** A row a chain. */
  starts?: Float64Array;
}

/** Four chains of Stan's NUTS, with the metric and step size of each. */
export class StanChains {
  private readonly sampler: StanSampler;
  private readonly target: Target;
  private readonly effort: SamplingEffort;
  private positions: Float64Array | undefined;
  private latest: Float64Array | undefined;
  private diagonals: Float64Array[];
  private metrics: Float64Array[];
  private steps = eachChain(() => 1);
  private seed: number;

  constructor(sampler: StanSampler, target: Target, effort: SamplingEffort, { seed, starts }: ChainStarts) {
    this.sampler = sampler;
    this.target = target;
    this.effort = effort;
    this.positions = starts;
    this.seed = (seed - 1) * MOST_SEGMENTS;
    this.diagonals = eachChain(() => new Float64Array(target.dim).fill(1));
    this.metrics = this.diagonals;
  }

  /**
   * Stan's own warm-up spends most of its gradients under the unit metric, before it has seen enough draws to estimate
   * another. With the scores a few draws are enough, so the windows here are short.
   */
  warmUp(): void {
    this.effort.stage = "warming up";
    this.arrive();
    for (const length of WINDOWS) this.estimateMetrics(this.tuneSteps(length), RUNS);
    this.tuneSteps(60);
  }

  shortenSteps(factor: number): void {
    this.steps = this.steps.map((step) => step * factor);
  }

  advance(kept: number, thin = 1, changes: Partial<SegmentRequest> = {}): StanSegment {
    const inverseMetrics = concatenate(this.metrics.map((metric, c) => metric.map((x) => x * this.steps[c] ** 2)));
    const request = { seed: ++this.seed, starts: this.positions, inverseMetrics, kept, thin, maxDepth: MAX_DEPTH };
    const segment = this.sampler.run({ ...request, ...changes }, this.effort);
    this.positions = lastDraws(segment.draws, this.target.dim);
    this.latest = segment.draws;
    return segment;
  }

  /** Each chain's median in its latest segment, a row a chain. */
  medians(): number[] {
    const [{ dim }, latest] = [this.target, this.latest];
    if (!latest) return [];
    const ofChain = (c: number): number[] =>
      Array.from({ length: dim }, (_, j) => median(pickColumns(chainOf(latest, dim, c).data, dim, [j])));
    return eachChain(ofChain).flat();
  }

  /** Each chain on its own, with short trajectories, until no log density is still rising. */
  private arrive(): void {
    let before = eachChain(() => -Infinity);
    for (let window = 1; window <= ARRIVAL_WINDOWS.most; window++) {
      const { draws, logDensity } = this.adaptSteps(Math.min(4 + window, 8));
      const alone = eachChain((c) => [c]);
      this.estimateMetrics(draws, alone, false);
      // Far from the typical set the metric changes by many orders, and the last step size says nothing of the next.
      this.steps.fill(1);
      const levels = eachChain((c) => mean(chainOf(logDensity, 1, c).data));
      const rising = levels.some((level, c) => level > before[c] + 2 + Math.sqrt(2 * this.target.dim));
      if (window >= ARRIVAL_WINDOWS.least && !rising) return;
      before = levels;
    }
  }

  private adaptSteps(maxDepth: number): StanSegment {
    const segment = this.advance(SHORT_WINDOW, 1, { adaptTo: 0.8, maxDepth });
    this.steps = this.steps.map((step, c) => step * segment.stepSizes[c]);
    return segment;
  }

  /** Gives each run one step size, corrects it twice by the rate of rejection, which goes as ε², and gives the draws. */
  private tuneSteps(length: number): Float64Array {
    this.adaptSteps(8);
    this.setSteps((run) => Math.exp(mean(run.map((c) => Math.log(this.steps[c])))));
    const halves = [0, 1].map(() => {
      const { draws, acceptance } = this.advance(length / 2);
      this.setSteps((run) => {
        const rejected = 1 - mean(run.map((c) => mean(chainOf(acceptance, 1, c).data)));
        return this.steps[run[0]] * Math.min(1.6, Math.sqrt((1 - ACCEPTANCE) / rejected));
      });
      return draws;
    });
    return joinChains(halves, this.target.dim);
  }

  private setSteps(stepOf: (run: number[]) => number): void {
    for (const run of RUNS) {
      const step = stepOf(run);
      for (const c of run) this.steps[c] = step;
    }
  }

  private estimateMetrics(draws: Float64Array, groups: number[][], mayBeDense = true): void {
    const { dim } = this.target;
    const { gradient } = evaluateAll(this.target, draws);
    const dense = eachChain((): Float64Array | undefined => undefined);
    for (const group of groups) {
      const [points, scores] = [draws, gradient].map((all) => centreEach(group.map((c) => chainOf(all, dim, c))));
      const window: CentredDraws = { points, scores };
      const diagonal = diagonalMetric(window).map((value, j) => value || this.diagonals[group[0]][j]);
      const moved = group.every((c) => variance(chainOf(draws, dim, c).data.filter((_, at) => at % dim === 0)) > 0);
      const enough = mayBeDense && moved && dim > 1 && points.rows >= 1.5 * dim;
      const whole = enough ? denseMetric(window, diagonal)?.data : undefined;
      for (const c of group) [this.diagonals[c], dense[c]] = [diagonal, whole];
    }
    // Stan takes one kind of metric for all the chains.
    this.metrics = dense.some(Boolean)
      ? eachChain((c) => dense[c] ?? diagonalMatrix(this.diagonals[c]).data)
      : [...this.diagonals];
  }
}

import type { Meter } from "../../fitting/method.ts";
import { LowRankMetric } from "../../numerics/mcmc/low-rank-metric.ts";
import { DiagonalMetric } from "../../numerics/mcmc/metric.ts";
import type { NutsChain } from "../../numerics/mcmc/nuts.ts";
import { estimateLowRank } from "./low-rank-estimate.ts";
import { type SamplingSpace, targetCoordinates } from "./space.ts";
import type { MetricAdaptation } from "./warm-up.ts";

/** The shares of the iterations that go to short windows at the start, and to the step size alone at the end. */
const EARLY = 0.3;
const LATE = 0.15;
const SHORT_WINDOW = 10;
const GROWTH = 1.5;
/** An estimate reads at most this many of the latest draws, and this many numbers; its cost is cubic in the draws. */
const MOST_DRAWS = 400;
const MOST_NUMBERS = 2_000_000;

/** Re-estimates the metric often, each time from the draws and scores of the last two windows. */
export class ScoreAdaptation implements MetricAdaptation {
  private scales: Float64Array = new Float64Array(0);
  private previous: { draw: Float64Array; score: Float64Array }[] = [];
  private current: typeof this.previous = [];

  windows(iterations: number): number[] {
    const windows: number[] = new Array(Math.floor((EARLY * iterations) / SHORT_WINDOW)).fill(SHORT_WINDOW);
    const last = Math.ceil(LATE * iterations);
    let rest = iterations - last - SHORT_WINDOW * windows.length;
    for (let length = 2 * SHORT_WINDOW; 2 * length <= rest; length = Math.round(GROWTH * length)) {
      windows.push(length);
      rest -= length;
    }
    return [...windows, rest, last].filter((length) => length > 0);
  }

  /** With one point to go on, a steep coordinate is taken to be a narrow one. */
  start(chain: NutsChain): void {
    this.scales = chain.gradient.map((slope) => (slope === 0 ? 1 : Math.max(Math.abs(slope), 1e-4) ** -0.5));
    chain.metric = new DiagonalMetric(this.scales);
  }

  /** A chain that stayed put has nothing new to tell. */
  observe({ position, gradient }: NutsChain): void {
    const latest = (this.current.at(-1) ?? this.previous.at(-1))?.draw;
    if (latest?.every((x, j) => x === position[j])) return;
    this.current.push({ draw: position.slice(), score: gradient.slice() });
    if (this.previous.length + this.current.length > Math.min(MOST_DRAWS, MOST_NUMBERS / position.length)) {
      (this.previous.length > 0 ? this.previous : this.current).shift();
    }
  }

  update(chain: NutsChain, window: number): boolean {
    const seen = [...this.previous, ...this.current];
    if (seen.length < 3) return false;
    [this.previous, this.current] = [this.current, []];
    const [draws, scores] = [seen.map(({ draw }) => draw), seen.map(({ score }) => score)];
    const factor = estimateLowRank(draws, scores, this.scales);
    this.scales = factor.scales;
    chain.metric = new LowRankMetric(factor);
    // Later metrics differ little from the one before, and restarts so frequent would leave the step size unsettled.
    return window === 0;
  }
}

export function lowRankSpace(meter: Meter): SamplingSpace {
  return { ...targetCoordinates(meter), warmup: 800, adaptation: () => new ScoreAdaptation() };
}

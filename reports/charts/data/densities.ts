import { mean, quantile, variance } from "../../../numerics/statistics/descriptive.ts";
import type { Span } from "../specs/scatter.ts";

const POINTS = 64;

/** A span that holds the bulk of the values with some air, and lets a heavy tail run out of it. */
export function spanOf(name: string, values: number[]): Span {
  const finite = values.filter(Number.isFinite);
  if (finite.length === 0) return { name, domain: [-1, 1] };
  const [low, lower, upper, high] = [0.005, 0.25, 0.75, 0.995].map((p) => quantile(finite, p));
  const reach = 5 * (upper - lower) || Infinity;
  const [from, to] = [Math.max(low, lower - reach), Math.min(high, upper + reach)];
  const air = 0.15 * (to - from) || 0.1 * Math.abs(from) || 1;
  // A parameter that is never negative gets no negative axis.
  return { name, domain: [low >= 0 ? Math.max(0, from - air) : from - air, to + air] };
}

/** A Gaussian kernel estimate at evenly spaced points of the span. Mass outside it is lost, and the curve shows that. */
export function smoothDensity(values: number[], { domain: [low, high] }: Span, bandwidth: number): number[] {
  const step = (high - low) / (POINTS - 1);
  const width = Math.max(bandwidth / step, 0.7);
  const reach = Math.min(Math.ceil(3.5 * width), 2 * POINTS);
  // Draws are shared between their two nearest points, so that the kernel is applied once a point and not once a draw.
  const masses = new Float64Array(POINTS + 2 * reach + 1);
  const reflects = low === 0 && values.every((value) => value >= 0);
  for (const value of reflects ? [...values, ...values.map((value) => -value)] : values) {
    const place = (value - low) / step + reach;
    if (!(place >= 0 && place < masses.length - 1)) continue;
    masses[Math.floor(place)] += 1 - (place % 1);
    masses[Math.floor(place) + 1] += place % 1;
  }
  const kernel = Array.from({ length: 2 * reach + 1 }, (_, i) => Math.exp(-0.5 * ((i - reach) / width) ** 2));
  const scale = values.length * width * step * Math.sqrt(2 * Math.PI);
  return Array.from(
    { length: POINTS },
    (_, i) => kernel.reduce((sum, weight, j) => sum + weight * masses[i + j], 0) / scale,
  );
}

/** Silverman's rule for `count` draws with the spread of `values`. */
export function bandwidthFor(values: number[], count: number): number {
  const finite = values.filter(Number.isFinite);
  const spread = Math.min(Math.sqrt(variance(finite)), (quantile(finite, 0.75) - quantile(finite, 0.25)) / 1.34);
  return 1.06 * spread * count ** -0.2 || 0;
}

/**
 * The pairs of columns that depend on each other most, by the correlation of their ranks or of their ranks' distances
 * from the middle. The second finds funnels and bananas, which have no correlation.
 */
export function mostDependentPairs(columns: number[][], count: number): [number, number][] {
  const ranks = columns.map(centredRanks);
  const distances = ranks.map((column) => column.map(Math.abs));
  const pairs = columns.flatMap((_, j) =>
    columns.slice(0, j).map((_, i) => {
      const strengths = [ranks[i], distances[i]].flatMap((a) =>
        [ranks[j], distances[j]].map((b) => Math.abs(correlation(a, b))),
      );
      return { pair: [i, j] as [number, number], strength: Math.max(...strengths) || 0 };
    }),
  );
  return pairs
    .sort((a, b) => b.strength - a.strength)
    .slice(0, count)
    .map(({ pair }) => pair);
}

function centredRanks(values: number[]): number[] {
  const ranks = values.map(() => 0);
  const order = values.map((_, i) => i).sort((a, b) => values[a] - values[b]);
  for (const [rank, i] of order.entries()) ranks[i] = rank - (values.length - 1) / 2;
  return ranks;
}

function correlation(a: number[], b: number[]): number {
  const [centreA, centreB] = [mean(a), mean(b)];
  let [product, squaresA, squaresB] = [0, 0, 0];
  for (let i = 0; i < a.length; i++) {
    product += (a[i] - centreA) * (b[i] - centreB);
    squaresA += (a[i] - centreA) ** 2;
    squaresB += (b[i] - centreB) ** 2;
  }
  return product / Math.sqrt(squaresA * squaresB);
}

import { dot } from "../linear-algebra/vector.ts";
import { variance } from "../statistics/descriptive.ts";
import { autocovariance } from "./autocovariance.ts";
import { RankNormaliser } from "./ranks.ts";

/** Each half of a chain needs this many draws. */
const SHORTEST_HALF = 4;
const TAIL = 0.05;
/** Coordinates that are read together, so that each pass over the draws uses whole cache lines. */
const BLOCK = 8;

/** One entry a coordinate: NaN where it is constant or not finite, or where a chain has fewer than eight draws. */
export interface ChainDiagnostics {
  rhat: Float64Array;
  bulkEss: Float64Array;
  tailEss: Float64Array;
}

/** Series of one length, each about its own mean, with W and var⁺ of Vehtari et al. (2021, equations 2 and 3). */
interface CentredChains {
  chains: Float64Array[];
  within: number;
  pooled: number;
}

/** Centres a series in place, and returns the mean that it had. */
function subtractMean(x: Float64Array): number {
  const odd = x.length % 4;
  let total = 0;
  for (let i = 0; i < odd; i++) total += x[i];
  for (let i = odd; i < x.length; i += 4) total += x[i] + x[i + 1] + (x[i + 2] + x[i + 3]);
  const mean = total / x.length;
  for (let i = 0; i < x.length; i++) x[i] -= mean;
  return mean;
}

/** Centres, in place, `count` series that lie end to end. */
function centre(values: Float64Array, count: number): CentredChains {
  const length = values.length / count;
  const chains = Array.from({ length: count }, (_, c) => values.subarray(c * length, (c + 1) * length));
  const means = chains.map(subtractMean);
  const spread = dot(values, values) / values.length;
  return { chains, within: (spread * length) / (length - 1), pooled: spread + variance(means) };
}

const rhatOf = ({ within, pooled }: CentredChains): number => Math.sqrt(pooled / within);

/** The draws over their autocorrelation time, which is summed by Geyer's initial monotone sequence as in Stan. */
function essOf({ chains, within, pooled }: CentredChains): number {
  const { length } = chains[0];
  const covariance = autocovariance(chains);
  const correlation = (lag: number): number => 1 - (within - covariance(lag)) / pooled;
  let time = -1;
  let even = 1;
  let pair = even + correlation(1);
  for (let lag = 2; lag < length - 3 && pair > 0; lag += 2) {
    time += 2 * pair;
    even = correlation(lag);
    pair = Math.min(pair, even + correlation(lag + 1));
  }
  // The last even lag steadies the estimate for chains that are antithetic.
  time += Math.max(0, even);
  const total = chains.length * length;
  return pooled > 0 ? total / Math.max(time, 1 / Math.log10(total)) : Number.NaN;
}

/** Calls `visit` with each coordinate's half-chains, end to end. The middle draw of an odd chain is left out. */
function forEachCoordinate(
  draws: Float64Array,
  chains: number,
  dim: number,
  visit: (halves: Float64Array, coordinate: number) => void,
): void {
  const length = draws.length / dim / chains;
  if (!Number.isInteger(length)) {
    throw new RangeError(`${draws.length} values are not ${chains} equal chains of dimension ${dim}`);
  }
  const half = length >> 1;
  if (half < SHORTEST_HALF) return;
  const size = 2 * chains * half;
  const block = new Float64Array(Math.min(BLOCK, dim) * size);
  for (let first = 0; first < dim; first += BLOCK) {
    const width = Math.min(BLOCK, dim - first);
    for (let h = 0; h < 2 * chains; h++) {
      const start = (h >> 1) * length + (h & 1) * (length - half);
      for (let i = 0; i < half; i++) {
        for (let j = 0; j < width; j++) block[j * size + h * half + i] = draws[(start + i) * dim + first + j];
      }
    }
    for (let j = 0; j < width; j++) {
      const halves = block.subarray(j * size, (j + 1) * size);
      if (Number.isFinite(dot(halves, halves)) && halves.some((value) => value !== halves[0])) visit(halves, first + j);
    }
  }
}

function sortedQuantile(sorted: Float64Array, p: number): number {
  const position = p * (sorted.length - 1);
  const below = sorted[Math.floor(position)];
  return below + (position % 1) * (sorted[Math.ceil(position)] - below);
}

/** 1 for each value at `cut` or beyond it on the given side, and 0 for the rest. */
function markTail(values: Float64Array, cut: number, side: number, out: Float64Array): void {
  for (let i = 0; i < values.length; i++) out[i] = side * (values[i] - cut) >= 0 ? 1 : 0;
}

/**
 * Rank-normalised split R-hat, and bulk and tail ESS (Vehtari, Gelman, Simpson, Carpenter and Bürkner, 2021).
 * `draws` is row-major, and holds `chains` chains of one length, one after another.
 */
export function chainDiagnostics(draws: Float64Array, chains: number, dim: number): ChainDiagnostics {
  const [rhat, bulkEss, tailEss] = [0, 1, 2].map(() => new Float64Array(dim).fill(Number.NaN));
  let ranks: RankNormaliser | undefined;
  let work: Float64Array | undefined;
  forEachCoordinate(draws, chains, dim, (halves, j) => {
    ranks ??= new RankNormaliser(halves.length);
    work ??= new Float64Array(halves.length);
    ranks.sort(halves);
    const bulk = centre(ranks.normalScores(work), 2 * chains);
    bulkEss[j] = essOf(bulk);
    const folded = centre(ranks.foldedScores(sortedQuantile(ranks.sorted, 0.5), work), 2 * chains);
    rhat[j] = Math.max(rhatOf(bulk), rhatOf(folded));
    tailEss[j] = Infinity;
    for (const side of [-1, 1]) {
      markTail(halves, sortedQuantile(ranks.sorted, side < 0 ? TAIL : 1 - TAIL), side, work);
      tailEss[j] = Math.min(tailEss[j], essOf(centre(work, 2 * chains)));
    }
  });
  return { rhat, bulkEss, tailEss };
}

/** The worst of `chainDiagnostics` over the coordinates, with bulk and tail ESS together. One NaN makes it NaN. */
export function worstDiagnostics({ rhat, bulkEss, tailEss }: ChainDiagnostics): { maxRhat: number; minEss: number } {
  const least = (values: Float64Array): number => values.reduce((a, b) => Math.min(a, b), Infinity);
  return { maxRhat: rhat.reduce((a, b) => Math.max(a, b), 0), minEss: Math.min(least(bulkEss), least(tailEss)) };
}

/** The ESS of each coordinate's mean, from split chains with no ranks: a fraction of the work of `chainDiagnostics`. */
export function meanEss(draws: Float64Array, chains: number, dim: number): Float64Array {
  const ess = new Float64Array(dim).fill(Number.NaN);
  forEachCoordinate(draws, chains, dim, (halves, j) => {
    ess[j] = essOf(centre(halves, 2 * chains));
  });
  return ess;
}

import { concatenate } from "../../models/reference/chains.ts";
import { evaluateAll, type Target } from "../../models/target.ts";
import { asRows, type Matrix, pickRows } from "../../numerics/linear-algebra/matrix.ts";
import type { Random } from "../../numerics/random/random.ts";
import { type BridgedHalves, bridgeHalves } from "../../numerics/statistics/bridge.ts";
import { median } from "../../numerics/statistics/descriptive.ts";
import { AnnealedPaths } from "./annealed-paths.ts";
import { fitWhitening } from "./whitening.ts";

const BATCH = 64;
/** In nats, between the median work of the two directions. Below it, more paths gain as much as more stages. */
export const WANTED_GAP = 1.2;
/** With fewer paths than this each way from each half, the error could not be trusted, nor be small. */
const LEAST_PATHS = 4 * BATCH;
/** The error that is enough, once so many evaluations have been spent. */
const ENOUGH = { se: 0.02, evaluations: 60_000 };

/** A half of the draws, in coordinates in which its proposal is standard normal, with the work of the paths run so far. */
class HalfBridge {
  readonly paths: AnnealedPaths;
  private readonly draws: Matrix;
  private readonly order: Int32Array;
  private readonly backward: Float64Array;
  private readonly forward: Float64Array[] = [];
  private used = 0;

  constructor(target: Target, draws: Matrix, rng: Random) {
    this.paths = new AnnealedPaths(target, rng);
    this.draws = draws;
    this.order = rng.permutation(draws.rows);
    this.backward = new Float64Array(draws.rows).fill(Number.NaN);
  }

  get exhausted(): boolean {
    return this.used >= this.order.length;
  }

  /** The gap that a batch of trial paths leaves between the two directions. */
  gap(): number {
    return median(this.paths.backward(this.trialDraws())) - median(this.paths.forward(BATCH));
  }

  trialDraws(): Float64Array {
    return pickRows(this.draws, this.order.subarray(-BATCH)).data;
  }

  runBatch(): void {
    const batch = this.order.subarray(this.used, this.used + BATCH);
    const work = this.paths.backward(pickRows(this.draws, batch).data);
    for (const [at, i] of batch.entries()) this.backward[i] = work[at];
    this.forward.push(this.paths.forward(BATCH));
    this.used += BATCH;
  }

  /** The backward paths are in the order of their draws, so that the error allows for the chains' memory. */
  ratios(): { atP: Float64Array; atG: Float64Array } {
    return { atP: this.backward.filter((work) => !Number.isNaN(work)), atG: concatenate(this.forward) };
  }
}

export interface AnnealedBridge {
  /** How far the proposals are from the target: about the sum of the two KL divergences. */
  gap: number;
  /** The estimate, or undefined when it would take more than so many evaluations. */
  run(mostEvaluations: number, onProgress?: () => void): (BridgedHalves & { stages: number }) | undefined;
}

/** A bridge from each half of the draws to a Gaussian fitted to the other. */
export function prepareGaussianBridge(target: Target, halves: Matrix[], rng: Random): AnnealedBridge | undefined {
  const whitened: { target: Target; draws: Matrix }[] = [];
  for (const [h, half] of halves.entries()) {
    const other = halves[1 - h];
    const whitening = fitWhitening(other, asRows(evaluateAll(target, other.data).gradient, target.dim), half);
    if (!whitening) return undefined;
    whitened.push({ target: whitening.pullBack(target), draws: asRows(whitening.whiten(half.data), target.dim) });
  }
  return prepareBridge(whitened, rng);
}

/** A bridge from each half of the draws to the standard normal, through as many stages as it needs. */
export function prepareBridge(halves: { target: Target; draws: Matrix }[], rng: Random): AnnealedBridge {
  const bridges = halves.map(({ target, draws }, h) => new HalfBridge(target, draws, rng.split(h)));
  const measureGap = (): number => (bridges[0].gap() + bridges[1].gap()) / 2;
  const spent = (): number => bridges[0].paths.evaluations + bridges[1].paths.evaluations;
  const firstGap = measureGap();

  const run: AnnealedBridge["run"] = (mostEvaluations, onProgress) => {
    let [stages, gap] = [1, firstGap];
    while (!(gap <= WANTED_GAP)) {
      if (stages === 1) for (const half of bridges) half.paths.tune(half.trialDraws());
      // The gap falls about as 1 / stages.
      stages = Math.ceil(stages * Math.min(4, (1.3 * gap) / WANTED_GAP || 4));
      for (const { paths } of bridges) paths.stages = stages;
      if (spent() + 2 * LEAST_PATHS * (bridges[0].paths.cost + bridges[1].paths.cost) > mostEvaluations)
        return undefined;
      gap = measureGap();
      onProgress?.();
    }
    const start = spent();
    for (let paths = BATCH; ; paths += BATCH) {
      for (const half of bridges) half.runBatch();
      onProgress?.();
      const last = bridges.some((half) => half.exhausted) || spent() >= mostEvaluations;
      if (!last && (paths < LEAST_PATHS || spent() - start < ENOUGH.evaluations)) continue;
      const estimate = bridgeHalves(bridges.map((half) => half.ratios()));
      if (last || (estimate && estimate.se <= ENOUGH.se)) return estimate && { ...estimate, stages };
    }
  };
  return { gap: firstGap, run };
}

import { logSumExp } from "../../numerics/distributions/special.ts";
import type { Random } from "../../numerics/random/random.ts";

/** No Gumbel draw made from a double-precision uniform is larger. */
const LARGEST_GUMBEL = 37;

/** A weighted sample of a stream of points, in memory that does not grow with the stream. */
export interface Reservoir {
  offer(points: Float64Array, logWeights: Float64Array): void;
  /** In the order drawn. Points of zero weight are never among them. */
  drawn(): Float64Array[];
}

/** Draws without replacement: the points whose log weights are greatest after each has had a Gumbel draw added. */
export function distinctDraws(size: number, dim: number, rng: Random): Reservoir {
  let kept: { key: number; point: Float64Array }[] = [];
  let threshold = -Infinity;
  const trim = (): void => {
    kept = kept.sort((a, b) => b.key - a.key).slice(0, size);
    if (size > 0 && kept.length === size) threshold = kept[size - 1].key;
  };
  return {
    offer(points, logWeights) {
      for (let i = 0; i < logWeights.length; i++) {
        if (!(logWeights[i] + LARGEST_GUMBEL > threshold)) continue;
        const key = logWeights[i] - Math.log(-Math.log(rng.uniform()));
        if (key <= threshold) continue;
        kept.push({ key, point: points.slice(i * dim, (i + 1) * dim) });
        if (kept.length >= 2 * size) trim();
      }
    },
    drawn() {
      trim();
      return kept.map(({ point }) => point);
    },
  };
}

/** Draws with replacement: each block takes over each place with the block's share of all the weight so far. */
export function independentDraws(size: number, dim: number, rng: Random): Reservoir {
  const kept: Float64Array[] = [];
  let logTotal = -Infinity;
  return {
    offer(points, logWeights) {
      const logBlock = logSumExp(logWeights);
      if (!(logBlock > -Infinity)) return;
      logTotal = logSumExp([logTotal, logBlock]);
      const share = Math.exp(logBlock - logTotal);
      let running = 0;
      const cumulative = logWeights.map((logWeight) => (running += Math.exp(logWeight - logBlock)));
      for (let place = 0; place < size; place++) {
        if (place < kept.length && rng.uniform() >= share) continue;
        const level = rng.uniform() * running;
        const i = cumulative.findIndex((reached) => reached >= level);
        kept[place] = points.slice(i * dim, (i + 1) * dim);
      }
    },
    drawn: () => kept,
  };
}

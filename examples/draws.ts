// poebench run --plugin examples/draws.ts -t eight-schools -m resample -m nuts
import { defineMethod, definePlugin, paretoSmooth, warmStart, z } from "poebench";

const resample = defineMethod({
  name: "resample",
  summary: "Pareto-smoothed importance resampling from the warm start",
  options: z.object({ count: z.int().min(1).default(4000).describe("draws to report") }),

  *fit(meter, rng, { count }) {
    const { dim } = meter;
    const { gaussian } = warmStart(meter, rng);
    const points = gaussian.sample(meter.remaining, rng);
    const logQ = gaussian.evaluate(points).logDensity;
    const { logWeights, khat } = paretoSmooth(meter.logDensity(points).map((logP, i) => logP - logQ[i]));

    // Systematic resampling: evenly spaced marks along the cumulative weights.
    const draws = new Float64Array(count * dim);
    let [row, ahead] = [0, Math.exp(logWeights[0]) - rng.uniform() / count];
    for (let i = 0; i < count; i++, ahead -= 1 / count) {
      while (ahead < 0 && row < logWeights.length - 1) ahead += Math.exp(logWeights[++row]);
      draws.set(points.subarray(row * dim, (row + 1) * dim), i * dim);
    }
    yield { draws: () => draws, diagnostics: () => ({ khat }) };
  },
});

export default definePlugin({ methods: [resample] });

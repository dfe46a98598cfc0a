// poebench run --plugin examples/target.ts -t 'banana[bend=[0.2,1]]' -m poe-learned -m bam
import { definePlugin, defineTarget, z } from "poebench";

const banana = defineTarget({
  name: "banana",
  summary: "A standard normal bent along a parabola",
  options: z.object({ bend: z.number().default(0.5).describe("the parabola's curvature") }),

  density: ({ bend }) => ({
    dim: 2,
    logDensity([x, y], gradient) {
      const residual = y - bend * x * x;
      gradient[0] = -x + 2 * bend * x * residual;
      gradient[1] = -residual;
      return -0.5 * (x * x + residual * residual);
    },
    // Only scoring sees these two.
    logNormaliser: Math.log(2 * Math.PI),
    sample(rng) {
      const x = rng.normal();
      return [x, bend * x * x + rng.normal()];
    },
  }),
});

export default definePlugin({ targets: [banana] });

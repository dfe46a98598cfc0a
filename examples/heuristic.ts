// poebench run --plugin examples/heuristic.ts -t funnel -t gmm -m 'poe[experts=[halton,scatter]]' -r 3
import { defineHeuristic, definePlugin, expertAt, findModes, identity, z } from "poebench";

const scatter = defineHeuristic({
  name: "scatter",
  summary: "Round experts of many widths, scattered about each mode",
  options: z.object({
    distance: z.number().positive().default(3).describe("how far from a mode the experts lie"),
  }),

  place({ meter, rng, count, allowance }, { distance }) {
    // The meter charges this search to the fit's budget.
    const modes = findModes(meter, rng, { allowance: Math.min(allowance, 2000), starts: 8 });
    const centres = modes.length > 0 ? modes.map((mode) => mode.point) : [new Float64Array(meter.dim)];

    const experts = Array.from({ length: count }, (_, k) => {
      const location = centres[k % centres.length].map((x) => x + distance * rng.normal());
      const width = distance * Math.exp(rng.normal());
      return expertAt(location, identity(meter.dim, 1 / width ** 2));
    });
    return { experts };
  },
});

export default definePlugin({ heuristics: [scatter] });

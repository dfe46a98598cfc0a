import { z } from "zod";
import { symmetricEigen } from "../../numerics/linear-algebra/factorisations.ts";
import { norm } from "../../numerics/linear-algebra/vector.ts";
import { median } from "../../numerics/statistics/descriptive.ts";
import { type HaltonOptions, halton } from "../../poe/experts/halton.ts";
import type { Heuristic, Round } from "../../poe/experts/heuristic.ts";
import { ScoreMoments } from "../../poe/score-moments.ts";
import { type Example, exampleOption, exampleProduct } from "./examples.ts";

/** The eigenvalues, ascending, of (1/B) Σ πᵦ QᵦᵀQᵦ, which the paper calls the Hessian of the batch's divergence. */
function spectrum({ experts, batch, meter }: Round): Float64Array {
  return symmetricEigen(new ScoreMoments(experts, new Float64Array(meter.dim)).of(batch).G).values;
}

/** The paper's placement, with the Hessian's least eigenvalue over its greatest noted in each iteration. */
export const watchedHalton: Heuristic<HaltonOptions> = {
  name: "watched-halton",
  summary: "halton, recording the least relative eigenvalue of each iteration",
  options: halton.options,
  place(request, options) {
    const placement = halton.place(request, options);
    const diagnostics = { ...placement.diagnostics, relativeEigenvalues: [] as number[], medianRelativeEigenvalue: 0 };
    const revise = (round: Round): undefined => {
      const values = spectrum(round);
      diagnostics.relativeEigenvalues.push(values[0] / values[values.length - 1]);
      diagnostics.medianRelativeEigenvalue = median(diagnostics.relativeEigenvalues);
    };
    return { ...placement, diagnostics, revise };
  },
};

/** An example's own experts, which put that target in the family. The true weights serve only to measure the error. */
export const exampleExperts: Heuristic<{ example: Example; start: number }> = {
  name: "example",
  summary: "The experts of an example product, recording each iterate's distance from its weights",
  options: z.strictObject({
    example: exampleOption,
    start: z.number().positive().default(4).describe("every expert's first weight"),
  }),
  place(_, { example, start }) {
    const { experts, alpha: truth } = exampleProduct(example);
    const diagnostics = { weightErrors: [] as number[], leastEigenvalue: Infinity };
    const revise = (round: Round): undefined => {
      diagnostics.weightErrors.push(norm(round.alpha.map((a, k) => a - truth[k])));
      diagnostics.leastEigenvalue = Math.min(diagnostics.leastEigenvalue, spectrum(round)[0]);
    };
    return { experts, alpha: experts.map(() => start), diagnostics, revise };
  },
};

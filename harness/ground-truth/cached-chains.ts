import type { SamplingEffort } from "../../models/reference/effort.ts";
import type { SampledChains } from "../../models/reference/sample-enough.ts";
import { cachedArrays } from "../../platform/cache/arrays.ts";
import { hashOf } from "../../platform/cache/cache.ts";
import { runTriangularNuts, type TriangularProblem } from "./triangular-nuts.ts";

/** Raise it when the fallback's checks change. A change to the map or the kernel leaves passed draws as good as before. */
const FORMAT = "1";

class NoChains extends Error {}

/** `runTriangularNuts`, whose draws are kept once they pass, whatever limit of time they were made under. */
export function triangularChains(problem: TriangularProblem, effort: SamplingEffort): SampledChains | string {
  const longer = effort.wantedEss === undefined ? [] : [`${effort.wantedEss}`];
  try {
    const { head, arrays } = cachedArrays(
      "chains",
      hashOf("triangular", FORMAT, problem.key, `${problem.seed}`, ...longer),
      () => {
        const outcome = runTriangularNuts(problem, effort);
        if (typeof outcome === "string") throw new NoChains(outcome);
        const { draws, diagnostics, ...counts } = outcome;
        return {
          head: { counts, seconds: effort.seconds, evaluations: effort.evaluations },
          arrays: [draws, diagnostics.rhat, diagnostics.bulkEss, diagnostics.tailEss],
        };
      },
    );
    [effort.seconds, effort.evaluations] = [head.seconds, head.evaluations];
    const [draws, rhat, bulkEss, tailEss] = arrays;
    return { draws, diagnostics: { rhat, bulkEss, tailEss }, ...head.counts };
  } catch (error) {
    if (error instanceof NoChains) return error.message;
    throw error;
  }
}

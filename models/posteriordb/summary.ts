import { dot } from "../../numerics/linear-algebra/vector.ts";
import { Random } from "../../numerics/random/random.ts";
import { hashOf } from "../../platform/cache/cache.ts";
import type { InputFile } from "../../platform/files/bytes.ts";
import { decodeText } from "../../platform/files/text.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import type { StanInstance } from "../stan/instance.ts";
import type { Program } from "../stan/program.ts";
import type { ReferenceSummary } from "../target.ts";
import { howToRemake, type PassedSummary, type SummaryFile } from "./summary-file.ts";

const PROBES = 3;
/** In nats. Solvers of differential equations differ by less than this from one machine to another. */
const DENSITY_TOLERANCE = 2e-3;

/** A checkout on Windows may have other line endings. */
const textHash = (text: string): string => hashOf(text.replace(/\r\n?/g, "\n").trim()).slice(0, 32);

export const summaryKey = (program: Program, data: InputFile): PassedSummary["key"] => ({
  program: textHash(program.text),
  data: textHash(decodeText(data.bytes, data.name)),
});

export const staleSummary = (posterior: string, why: string): InputError =>
  new InputError(`the summary of ${posterior} is stale: ${why}; leave out draws=summary, or ${howToRemake(posterior)}`);

/** Why a summary is not of these files, if it is not. */
export function whyKeyIsStale({ key }: SummaryFile, now: PassedSummary["key"]): string | undefined {
  if (key?.program !== now.program) return "it was made from another program";
  return key.data === now.data ? undefined : "it was made from other data";
}

/** What the model makes of a few points. Another order of coordinates, transform or Jacobian would change it. */
export function probe(instance: StanInstance, { mean, variance }: PassedSummary["moments"]): PassedSummary["probes"] {
  const rng = new Random("summary probes");
  const values = new Float64Array(instance.names("parameters").length);
  const weights = values.map(() => 1 + rng.uniform());
  return Array.from({ length: PROBES }, () => {
    const point = Float64Array.from(mean, (centre, j) => centre + 0.2 * (rng.uniform() - 0.5) * Math.sqrt(variance[j]));
    const logDensity = new Float64Array(1);
    instance.evaluate(point, logDensity);
    if (instance.constrain(point, "parameters", values) !== undefined) values.fill(Number.NaN);
    return { logDensity: logDensity[0], constrained: dot(weights, values) };
  });
}

/** A summary in the terms of the loaded model, or why it is stale. */
export function bindSummary(summary: PassedSummary, instance: StanInstance): Required<ReferenceSummary> | string {
  const { moments, probes, logNormaliser } = summary;
  if (moments.mean.length !== instance.dim) return `it has ${moments.mean.length} coordinates, not ${instance.dim}`;
  const now = probe(instance, moments);
  const offset = now[0].logDensity - probes[0].logDensity;
  for (const [i, { logDensity, constrained }] of probes.entries()) {
    if (!(Math.abs(now[i]?.constrained - constrained) <= 1e-9 * (1 + Math.abs(constrained)))) {
      return "this version of Stan transforms the parameters differently";
    }
    if (!(Math.abs(now[i].logDensity - logDensity - offset) <= DENSITY_TOLERANCE)) {
      return "this version of Stan gives another log density";
    }
  }
  return {
    moments: {
      mean: Float64Array.from(moments.mean),
      variance: Float64Array.from(moments.variance),
      varianceOfSquare: Float64Array.from(moments.varianceOfSquare),
      ess: moments.ess,
    },
    logNormaliser: {
      // Back ends may drop different constants. A difference within the tolerance is only rounding.
      value: logNormaliser.value + (Math.abs(offset) <= DENSITY_TOLERANCE ? 0 : offset),
      se: logNormaliser.se,
    },
  };
}

import type { Approximation } from "../../fitting/approximation.ts";
import type { Diagnostics } from "../../fitting/method.ts";
import type { Random } from "../../numerics/random/random.ts";
import { type CellRecord, type FinalMetrics, toJson } from "../records/record.ts";
import { scoreDraws } from "../scoring/draws-score.ts";
import { finalScore } from "../scoring/final-score.ts";
import type { ScoredTarget } from "../scoring/scored-target.ts";
import { footprint } from "./object-graph.ts";

/** The characters of JSON that a record gives to its approximation. A dense Gaussian fills them at about 400-D. */
const LARGEST_SAVED = 2 * 2 ** 20;
/** An approximation that holds more bytes than this is not turned into JSON merely to be measured. */
const PLAINLY_TOO_LARGE = 16 * LARGEST_SAVED;

/** A fit's last step, scored. `kept` goes into the record as it is. */
export type ScoredStep = {
  diagnostics: Diagnostics;
  kept: Pick<CellRecord, "approximation" | "approximationOmitted" | "normalisers">;
} & ({ status: "ok"; metrics: FinalMetrics; draws: Float64Array } | { status: "unsound"; error: string });

export function outcomeOfDraws(draws: Float64Array, scored: ScoredTarget): ScoredStep {
  const metrics = { ...scoreDraws(draws, scored), draws: draws.length / scored.target.dim };
  return { status: "ok", metrics, draws, diagnostics: {}, kept: {} };
}

export function outcomeOfDensity(q: Approximation, scored: ScoredTarget, rng: Random): ScoredStep {
  const { normalisers, ...score } = finalScore(q, scored, rng);
  return { ...score, kept: { ...savedForm(q), ...(normalisers && { normalisers }) } };
}

function savedForm(q: Approximation): ScoredStep["kept"] {
  const approximation = footprint(q) <= PLAINLY_TOO_LARGE && q.toJSON();
  if (approximation !== false && (toJson(approximation) ?? "").length <= LARGEST_SAVED) return { approximation };
  return { approximationOmitted: 'it is over 2 MB; "poebench fit --save" writes a fit of any size' };
}

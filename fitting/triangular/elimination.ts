import { allFinite } from "../../numerics/linear-algebra/vector.ts";
import type { Structure } from "../structure/ordering.ts";
import { Columns, type ScoredPoints } from "./columns.ts";
import { type Conditional, LOG_ODDS, LOG_SCALE, readoutMask, SHIFT } from "./conditional.ts";
import type { MapLayer } from "./layer.ts";
import { type RegressionFit, ScoreRegression } from "./regression.ts";
import { TermSelection } from "./selection.ts";
import { ExpertSearch } from "./two-experts.ts";

export interface EliminationSettings {
  /** How many deviations a conditional may move, and by what factor it may widen. */
  radius: number;
  /** The misfit at which a conditional is left as it is. */
  enough: number;
  /** What conditionals may gain: nothing; a second expert, a skew and a tail weight; or also polynomial terms. */
  growth: "none" | "experts" | "polynomials" | "all pairs";
}

/** Points that each weight needs before another is added. */
const POINTS_A_WEIGHT = 8;
const MOST_TERMS = 320;
/** All pairs of parents are tried for a conditional with no more than this many. */
const MOST_PAIRED = 80;
const IDENTITY: Conditional = [SHIFT, LOG_SCALE].map((readout) => ({ readout, features: [], weight: 0 }));

/**
 * Refits a layer to a batch that it drew, by variable elimination. The target's score in the last coordinate is that of
 * its conditional, so the conditional is a small regression. Integrating it out leaves the scores of the others'
 * marginal, and so on back to the first. One pass is exact when the family holds the target, wherever the points lie.
 */
export function refitLayer(
  layer: MapLayer,
  batch: ScoredPoints,
  { parents, scales }: Structure,
  { radius, enough, growth }: EliminationSettings,
): { layer: MapLayer; limited: number } {
  const columns = new Columns({ ...batch, scores: batch.scores.slice() }, layer);
  const regression = new ScoreRegression(columns);
  const experts = new ExpertSearch(regression, layer.spread);
  const selection = new TermSelection(columns, regression);
  const conditionals = [...layer.conditionals];
  let limited = 0;

  function grow(start: RegressionFit, position: number): RegressionFit {
    let fit = start;
    if (growth === "experts" && !(readoutMask(fit.terms) & (1 << LOG_ODDS))) fit = experts.improve(fit, 0.01 * enough);
    const room = Math.min(MOST_TERMS, Math.floor(batch.count / POINTS_A_WEIGHT)) - fit.terms.length;
    const shapeOnly = growth === "experts";
    if (fit.misfit <= enough || (room <= 0 && !shapeOnly)) return fit;
    const readable = shapeOnly ? [] : parents[position];
    const allPairs = growth === "all pairs" && readable.length <= MOST_PAIRED;
    const added = selection.select(fit.terms, {
      parents: readable,
      interacting: allPairs ? readable : readable.filter((parent) => parent < scales),
      leastGain: 0.2 * enough,
      most: shapeOnly ? 2 : Math.min(room, 12 + fit.terms.length),
    });
    return added.length > 0 ? regression.minimise([...fit.terms, ...added], 3, 0.2 * enough) : fit;
  }

  for (let position = conditionals.length - 1; position >= 0; position--) {
    const before = conditionals[position];
    let fit = regression.begin(position, before.length > 0 ? before : IDENTITY);
    if (fit.misfit > enough) {
      fit = regression.refit(fit, radius, growth === "none" ? 2 : 3, 0.2 * enough);
      if (regression.limited) limited++;
      else if (growth !== "none" && fit.misfit > enough) fit = grow(fit, position);
      if (allFinite(fit.terms.map(({ weight }) => weight))) conditionals[position] = fit.terms;
    }
    regression.model.eliminate(fit.terms, columns.scores(position));
    columns.release(position);
  }
  return { layer: { ...layer, conditionals }, limited };
}

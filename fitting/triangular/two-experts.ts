import { type Conditional, LOG_FACTOR, LOG_ODDS, LOG_SCALE, MEAN, MEAN_GAP, type Term } from "./conditional.ts";
import { degreeOf, positionOf } from "./features.ts";
import type { RegressionFit, ScoreRegression } from "./regression.ts";

/** Two experts are kept when they leave at most this share of one expert's misfit, beyond what their weights explain. */
const WORTHWHILE = 0.7;
const FRESH_STARTS = 2;
const STEPS = 25;
const STEPS_FROM_NEIGHBOUR = 8;

const isSlopeOfScale = ({ readout, features }: Term): boolean =>
  readout === LOG_SCALE && features.length === 1 && degreeOf(features[0]) === 0;

const weightIn = (terms: Conditional, readout: number, features: readonly number[]): number =>
  terms.find(
    (term) => term.readout === readout && term.features.length === features.length && term.features[0] === features[0],
  )?.weight ?? 0;

/** One expert as two with the same mean, and near the centre the same deviation. `guess` gives the new weights. */
function split(terms: Conditional, guess: (readout: number, features: readonly number[]) => number): Conditional {
  const scales = terms.filter(isSlopeOfScale).map(({ features }) => features);
  const logOdds = guess(LOG_ODDS, []);
  const share = 1 / (1 + Math.exp(-logOdds));
  const restored = (term: Term): number => {
    if (isSlopeOfScale(term)) return 0.5 * share * guess(LOG_ODDS, term.features);
    if (term.readout === LOG_SCALE && term.features.length === 0) return 0.5 * Math.log1p(Math.exp(logOdds));
    if (term.readout !== MEAN || term.features.length === 0) return 0;
    return -weightIn(terms, MEAN, []) * guess(LOG_FACTOR, term.features);
  };
  return [
    ...terms.map((term) => ({ ...term, weight: term.weight + restored(term) })),
    ...terms
      .filter(({ readout }) => readout === MEAN)
      .map(({ features }) => ({ readout: MEAN_GAP, features, weight: 0 })),
    ...[[], ...scales].map((features) => ({ readout: LOG_ODDS, features, weight: guess(LOG_ODDS, features) })),
    ...scales.map((features) => ({ readout: LOG_FACTOR, features, weight: guess(LOG_FACTOR, features) })),
  ];
}

/**
 * Tries a second expert on one conditional after another. The problem is not convex, but neighbouring coordinates are
 * mostly elements of one vector, whose experts depend on the scales in the same way. So each starts from the last
 * success, and fresh starts grow rarer for as long as they fail.
 */
export class ExpertSearch {
  private readonly regression: ScoreRegression;
  private readonly spread: Float64Array;
  private readonly count: number;
  private last: { terms: Conditional; share: number } | undefined;
  private failures = 0;
  private wait = 0;

  constructor(regression: ScoreRegression, spread: Float64Array) {
    this.regression = regression;
    this.spread = spread;
    this.count = regression.residuals.length;
  }

  /** Leaves the regression at the fit that it returns. */
  improve(single: RegressionFit, enough: number): RegressionFit {
    const slopes = single.terms.filter(isSlopeOfScale);
    const size = 2 * single.terms.length + slopes.length;
    if (slopes.length === 0 || 2 * size > this.count || this.wait-- > 0) return single;
    const wanted = WORTHWHILE * single.misfit * ((this.count - size) / (this.count - single.terms.length));
    let best = single;
    const attempt = (start: Conditional, steps: number): void => {
      const found = this.regression.minimise(start, steps, enough);
      if (found.misfit < Math.min(wanted, best.misfit)) best = found;
    };
    const { last } = this;
    if (last) {
      attempt(
        split(single.terms, (readout, features) => weightIn(last.terms, readout, features)),
        STEPS_FROM_NEIGHBOUR,
      );
    }
    const settled = (): boolean =>
      best.misfit <= enough || (last !== undefined && best !== single && best.misfit < 10 * last.share * single.misfit);
    const strongest = slopes.toSorted((a, b) => Math.abs(b.weight) - Math.abs(a.weight)).slice(0, FRESH_STARTS);
    for (const { features } of strongest) {
      if (settled()) break;
      // A precision goes as a scale to the power ±2, and Stan's coordinate for a scale is its logarithm.
      const slope = Math.min(2, 2 * this.spread[positionOf(features[0])]);
      attempt(
        split(single.terms, (readout, [feature]) => (readout === LOG_ODDS && feature === features[0] ? slope : 0)),
        STEPS,
      );
    }
    this.failures = best === single ? this.failures + 1 : 0;
    this.wait = Math.floor(2 ** (this.failures - 3));
    if (best !== single) this.last = { terms: best.terms, share: best.misfit / single.misfit };
    return this.regression.use(best.terms);
  }
}

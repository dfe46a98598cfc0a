import { addScaled } from "../../numerics/linear-algebra/vector.ts";
import type { Columns } from "./columns.ts";
import {
  type Conditional,
  ConditionalKernel,
  LOG_ODDS,
  LOG_SCALE,
  READOUTS,
  readoutMask,
  SHAPED,
  SKEW,
  TAIL,
} from "./conditional.ts";

/** One conditional after another, evaluated down a batch's columns with the derivatives that a regression needs. */
export class ConditionalBatch {
  readonly z: Float64Array;
  /** ∂x/∂z */
  readonly slope: Float64Array;
  /** ∂ log q/∂x, and its own derivative in x. */
  readonly score: Float64Array;
  private readonly curvature: Float64Array;
  private readonly columns: Columns;
  /** A column for each readout: its value, and at fixed z the derivatives in it of x, log slope and bend. */
  private readonly readouts: Float64Array[];
  private readonly byX: Float64Array[];
  private readonly byLogSlope: Float64Array[];
  private readonly byBend: Float64Array[];
  private readonly kernel = new ConditionalKernel();
  private mask = 0;

  constructor(columns: Columns) {
    const column = (): Float64Array => new Float64Array(columns.count);
    const perReadout = (): Float64Array[] => Array.from({ length: READOUTS }, column);
    this.columns = columns;
    this.z = column();
    this.slope = column();
    this.score = column();
    this.curvature = column();
    this.readouts = perReadout();
    this.byX = perReadout();
    this.byLogSlope = perReadout();
    this.byBend = perReadout();
    this.byLogSlope[LOG_SCALE].fill(1);
  }

  /** `design` has each term's product of features. */
  evaluate(x: Float64Array, terms: Conditional, design: readonly Float64Array[]): void {
    const { readouts, byX, kernel, z, slope, score, curvature } = this;
    const mask = readoutMask(terms);
    this.mask = mask;
    const used: number[] = [];
    for (let r = 0; r < READOUTS; r++) if (mask & (1 << r)) used.push(r);
    for (const r of used) readouts[r].fill(0);
    for (let t = 0; t < terms.length; t++) addScaled(readouts[terms[t].readout], design[t], terms[t].weight);
    kernel.readouts.fill(0);
    const [byOdds, bySkew, byTail] = [LOG_ODDS, SKEW, TAIL].map((r) => this.byLogSlope[r]);
    const [bendBySkew, bendByTail] = [SKEW, TAIL].map((r) => this.byBend[r]);
    for (let n = 0; n < x.length; n++) {
      for (let u = 0; u < used.length; u++) kernel.readouts[used[u]] = readouts[used[u]][n];
      kernel.x = x[n];
      kernel.invert(mask);
      for (let u = 0; u < used.length; u++) byX[used[u]][n] = kernel.byX[used[u]];
      const perSlope = 1 / kernel.slope;
      const pull = kernel.z + kernel.bend;
      z[n] = kernel.z;
      slope[n] = kernel.slope;
      score[n] = -pull * perSlope;
      curvature[n] = (pull * kernel.bend - 1 - kernel.bendByZ) * perSlope * perSlope;
      byOdds[n] = kernel.logSlopeByOdds;
      if (mask & SHAPED) {
        bySkew[n] = kernel.logSlopeBySkew;
        byTail[n] = kernel.logSlopeByTail;
        bendBySkew[n] = kernel.bendBySkew;
        bendByTail[n] = kernel.bendByTail;
      }
    }
  }

  /** ∂ log slope/∂readout at fixed z. */
  logSlopeBy(readout: number): Float64Array {
    return this.byLogSlope[readout];
  }

  /** out = weights ∘ ∂score/∂readout at fixed x. */
  scoreBy(readout: number, weights: Float64Array, out: Float64Array): void {
    const { score, slope, curvature } = this;
    const byX = this.byX[readout];
    const byLogSlope = this.byLogSlope[readout];
    for (let n = 0; n < out.length; n++) out[n] = -weights[n] * (score[n] * byLogSlope[n] + curvature[n] * byX[n]);
    if (readout < SKEW) return;
    const byBend = this.byBend[readout];
    for (let n = 0; n < out.length; n++) out[n] -= (weights[n] * byBend[n]) / slope[n];
  }

  /**
   * Integrates the last conditional evaluated out of the target: its parents' scores become the derivatives of
   * log p + log slope at fixed z. They are the marginal's scores if the conditional is exact, and otherwise unbiased
   * for the ELBO's.
   */
  eliminate(terms: Conditional, scores: Float64Array): void {
    for (let r = 0; r < READOUTS; r++) {
      if (!(this.mask & (1 << r))) continue;
      const adjoint = this.readouts[r];
      const byX = this.byX[r];
      const byLogSlope = this.byLogSlope[r];
      for (let n = 0; n < scores.length; n++) adjoint[n] = scores[n] * byX[n] + byLogSlope[n];
    }
    for (const { features, weight, readout } of terms)
      this.columns.addToScores(features, weight, this.readouts[readout]);
  }
}

import { addScaled, dot, norm, scaleBy } from "../linear-algebra/vector.ts";

/** Writes the residuals at `x`, and says whether they exist there. */
export type Residuals = (x: Float64Array, out: Float64Array) => boolean;

const MOST_JACOBIANS = 60;
const MOST_HALVINGS = 30;
/** A column with less than this share of its length outside the span of those before it is taken to lie in it. */
const DEPENDENT = 1e-9;

/**
 * Gauss–Newton for small problems whose residuals can come near zero, with Jacobians by differences. It factors by QR,
 * since the normal equations would square a condition number that can be 10⁶ already.
 */
export class GaussNewton {
  private readonly residuals: Residuals;
  private readonly free: readonly number[];
  private readonly Q: Float64Array[];
  private readonly R: Float64Array[];
  private readonly step: Float64Array;
  private current: Float64Array;
  private trial: Float64Array;

  /** Only the `free` coordinates move. `count` is the number of residuals. */
  constructor(residuals: Residuals, count: number, free: readonly number[]) {
    this.residuals = residuals;
    this.free = free;
    this.Q = free.map(() => new Float64Array(count));
    this.R = free.map((_, k) => new Float64Array(k + 1));
    this.step = new Float64Array(free.length);
    this.current = new Float64Array(count);
    this.trial = new Float64Array(count);
  }

  /** Moves `x` downhill until the residuals' norm is under `enough` or stops falling. Gives the largest of them. */
  minimise(x: Float64Array, enough: number): number {
    if (!this.residuals(x, this.current)) return Infinity;
    for (let round = 0; round < MOST_JACOBIANS && norm(this.current) > enough; round++) {
      const start = norm(this.current);
      this.factor(x);
      // A Jacobian is kept for as long as it gains a digit a step, so a linear problem needs one.
      let gain = this.descend(x, MOST_HALVINGS);
      while (gain < 0.1 && norm(this.current) > enough) gain = this.descend(x, 0);
      if (!(norm(this.current) < 0.999 * start)) break;
    }
    return this.current.reduce((most, residual) => Math.max(most, Math.abs(residual)), 0);
  }

  /** Gram–Schmidt, twice over, on the Jacobian's columns. `R[k]` is column k of R. */
  private factor(x: Float64Array): void {
    const { Q, R, free, current } = this;
    for (const [k, i] of free.entries()) {
      const [column, kept] = [Q[k], x[i]];
      const h = 1e-6 * Math.max(1, Math.abs(kept));
      x[i] = kept + h;
      if (!this.residuals(x, column)) column.set(current);
      x[i] = kept;
      addScaled(column, current, -1);
      scaleBy(column, 1 / h);
      const length = norm(column);
      R[k].fill(0);
      for (let pass = 0; pass < 2; pass++) {
        for (let m = 0; m < k; m++) {
          const overlap = dot(Q[m], column);
          R[k][m] += overlap;
          addScaled(column, Q[m], -overlap);
        }
      }
      R[k][k] = norm(column) > DEPENDENT * length ? norm(column) : 0;
      scaleBy(column, R[k][k] > 0 ? 1 / R[k][k] : 0);
    }
  }

  /** Takes the longest halving of the Gauss–Newton step that helps. Gives the new norm over the old. */
  private descend(x: Float64Array, halvings: number): number {
    const { Q, R, free, step } = this;
    for (let k = free.length - 1; k >= 0; k--) {
      let rest = -dot(Q[k], this.current);
      for (let m = k + 1; m < free.length; m++) rest -= R[m][k] * step[m];
      step[k] = R[k][k] > 0 ? rest / R[k][k] : 0;
    }
    const before = norm(this.current);
    const start = free.map((i) => x[i]);
    for (let halved = 0; halved <= halvings; halved++) {
      for (let k = 0; k < free.length; k++) x[free[k]] = start[k] + step[k] / 2 ** halved;
      if (this.residuals(x, this.trial) && norm(this.trial) < before) {
        [this.current, this.trial] = [this.trial, this.current];
        return norm(this.current) / before;
      }
    }
    for (let k = 0; k < free.length; k++) x[free[k]] = start[k];
    return 1;
  }
}

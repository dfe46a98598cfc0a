import type { Matrix } from "../linear-algebra/matrix.ts";
import { allFinite, dot } from "../linear-algebra/vector.ts";

/** Added to G's diagonal, in proportion. It is the size of G's own rounding error, and keeps duplicates factorable. */
const RIDGE = 1e-13;
/** A slope below this share of the terms that it sums is rounding error. */
const FLAT = 1e-12;

export interface ProgramOptions {
  /** The least that the solution may sum to. */
  minSum?: number;
  /** A guess, such as the last solution. The closer its zeros are to the solution's, the less work remains. */
  start?: Float64Array;
}

/**
 * The minimiser of ½xᵀGx − hᵀx over x ≥ 0 and Σx ≥ minSum, for symmetric positive definite G. It is Lawson and Hanson's
 * active-set method with one more constraint, so it ends at the optimum itself and its zeros are exact.
 */
export function solveNonnegative(G: Matrix, h: Float64Array, { minSum = 0, start }: ProgramOptions = {}): Float64Array {
  const size = h.length;
  if (size === 0 || G.rows !== size || G.cols !== size || (start && start.length !== size)) {
    throw new RangeError(`a program in ${size} variables needs a ${size}×${size} matrix and a start of that length`);
  }
  // In these units G has a unit diagonal, so that no tolerance depends on a variable's scale.
  const units = h.map((_, i) => 1 / Math.sqrt(G.data[i * size + i]));
  if (!allFinite(G.data) || !allFinite(h) || !allFinite(units)) {
    throw new RangeError("a quadratic program must be finite, with a positive diagonal");
  }
  const face = new Face(G, h, units, minSum);
  const x = feasibleStart(start ?? new Float64Array(size), minSum).map((value, i) => value / units[i]);
  for (let i = 0; i < size; i++) if (x[i] > 0) face.free(i);
  descend(face, x);

  // A variable that is freed and falls straight back owes its slope to rounding. It waits until another makes progress.
  const barred = new Set<number>();
  for (let step = 0; step < 50 * size + 100; step++) {
    const entering = face.steepest(x, barred);
    if (entering < 0) return x.map((value, i) => value * units[i]);
    face.free(entering);
    descend(face, x);
    if (x[entering] > 0) barred.clear();
    else barred.add(entering);
  }
  throw new RangeError("the quadratic program cycles; its matrix is not positive definite");
}

function feasibleStart(guess: Float64Array, minSum: number): Float64Array {
  const x = guess.map((value) => (value > 0 && value < Infinity ? value : 0));
  const total = x.reduce((a, b) => a + b);
  if (total >= minSum) return x;
  if (total > 0) return x.map((value) => (value / total) * minSum);
  x[0] = minSum;
  return x;
}

/** Moves x to the optimum of its face, pinning each variable that reaches zero on the way. */
function descend(face: Face, x: Float64Array): void {
  for (;;) {
    const goal = face.optimum();
    const { members } = face;
    let reach = 1;
    let blocking = -1;
    for (let p = 0; p < members.length; p++) {
      if (goal[p] > 0) continue;
      const from = x[members[p]];
      const distance = from > 0 ? from / (from - goal[p]) : 0;
      if (distance <= reach) [reach, blocking] = [distance, p];
    }
    for (let p = 0; p < members.length; p++) {
      x[members[p]] = Math.max(0, (1 - reach) * x[members[p]] + reach * goal[p]);
    }
    if (blocking < 0) return;
    x[members[blocking]] = 0;
    face.pin(blocking);
  }
}

/** The variables that are free to be positive, with the Cholesky factor L of their part of G. */
class Face {
  readonly members: number[] = [];
  private readonly size: number;
  private readonly G: Float64Array;
  private readonly h: Float64Array;
  /** The sum constraint is cᵀx ≥ minSum. */
  private readonly c: Float64Array;
  private readonly minSum: number;
  private readonly L: Float64Array;
  /** L⁻¹h and L⁻¹c, which are kept up with L. */
  private readonly u: Float64Array;
  private readonly v: Float64Array;
  private readonly cosines: Float64Array;
  private readonly sines: Float64Array;
  /** The sum constraint's multiplier at the last optimum. */
  private multiplier = 0;

  constructor(G: Matrix, h: Float64Array, units: Float64Array, minSum: number) {
    const size = h.length;
    this.size = size;
    this.G = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) this.G[i * size + j] = G.data[i * size + j] * units[i] * units[j];
      this.G[i * size + i] += RIDGE;
    }
    this.h = h.map((value, i) => value * units[i]);
    this.c = units;
    this.minSum = minSum;
    this.L = new Float64Array(size * size);
    this.u = new Float64Array(size);
    this.v = new Float64Array(size);
    this.cosines = new Float64Array(size);
    this.sines = new Float64Array(size);
  }

  /** Adds a row to L. */
  free(variable: number): void {
    const { size, G, L, u, v, members } = this;
    const last = members.length;
    const base = last * size;
    let pivot = G[variable * size + variable];
    let restOfH = this.h[variable];
    let restOfC = this.c[variable];
    for (let p = 0; p < last; p++) {
      let rest = G[variable * size + members[p]];
      for (let j = 0; j < p; j++) rest -= L[p * size + j] * L[base + j];
      const entry = rest / L[p * size + p];
      L[base + p] = entry;
      pivot -= entry * entry;
      restOfH -= entry * u[p];
      restOfC -= entry * v[p];
    }
    L[base + last] = Math.sqrt(Math.max(pivot, RIDGE));
    u[last] = restOfH / L[base + last];
    v[last] = restOfC / L[base + last];
    members.push(variable);
  }

  /** Takes a row out of L, and makes the rest triangular again by Givens rotations. */
  pin(position: number): void {
    const { size, L, cosines, sines, members } = this;
    members.splice(position, 1);
    for (let p = position; p < members.length; p++) {
      const base = p * size;
      L.copyWithin(base, base + size, base + size + p + 2);
      this.rotate(L, base, position, p);
      const length = Math.sqrt(L[base + p] ** 2 + L[base + p + 1] ** 2);
      cosines[p] = L[base + p] / length;
      sines[p] = L[base + p + 1] / length;
      L[base + p] = length;
    }
    this.rotate(this.u, 0, position, members.length);
    this.rotate(this.v, 0, position, members.length);
  }

  private rotate(values: Float64Array, base: number, from: number, to: number): void {
    const { cosines, sines } = this;
    let carried = values[base + from];
    for (let j = from; j < to; j++) {
      const next = values[base + j + 1];
      values[base + j] = cosines[j] * carried + sines[j] * next;
      carried = cosines[j] * next - sines[j] * carried;
    }
    values[base + to] = carried;
  }

  /** The minimiser over the members alone, under the sum constraint but whatever their signs. */
  optimum(): Float64Array {
    const count = this.members.length;
    const u = this.u.subarray(0, count);
    const v = this.v.subarray(0, count);
    const curvature = dot(v, v);
    const multiplier = count > 0 && this.minSum > 0 ? Math.max(0, (this.minSum - dot(u, v)) / curvature) : 0;
    this.multiplier = multiplier;
    const goal = this.backSubstitute(u.map((value, p) => value + multiplier * v[p]));
    if (multiplier === 0) return goal;
    // The two terms above can cancel almost wholly, which leaves the sum short or over.
    const shortfall = this.members.reduce((rest, i, p) => rest - this.c[i] * goal[p], this.minSum);
    const direction = this.backSubstitute(v.slice());
    return goal.map((value, p) => value + (shortfall / curvature) * direction[p]);
  }

  private backSubstitute(x: Float64Array): Float64Array {
    const { size, L } = this;
    for (let p = x.length - 1; p >= 0; p--) {
      const solved = x[p] / L[p * size + p];
      x[p] = solved;
      for (let j = 0; j < p; j++) x[j] -= L[p * size + j] * solved;
    }
    return x;
  }

  /** The pinned variable along which the objective falls fastest, or −1 when x is optimal. */
  steepest(x: Float64Array, barred: ReadonlySet<number>): number {
    const { size, G, members } = this;
    let best = -1;
    let greatest = 0;
    for (let i = 0; i < size; i++) {
      if (x[i] > 0 || barred.has(i)) continue;
      let slope = this.h[i] + this.multiplier * this.c[i];
      let magnitude = Math.abs(this.h[i]) + this.multiplier * this.c[i];
      for (let p = 0; p < members.length; p++) {
        const term = G[i * size + members[p]] * x[members[p]];
        slope -= term;
        magnitude += Math.abs(term);
      }
      if (slope > FLAT * magnitude && slope > greatest) [best, greatest] = [i, slope];
    }
    return best;
  }
}

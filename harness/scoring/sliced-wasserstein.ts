import { multiply, solveRows } from "../../numerics/linear-algebra/blas.ts";
import { cholesky } from "../../numerics/linear-algebra/factorisations.ts";
import { addToRows, asRows, type Matrix, matrix, row, rowRange } from "../../numerics/linear-algebra/matrix.ts";
import { addScaled, dot, norm, scaleBy } from "../../numerics/linear-algebra/vector.ts";
import type { MeanEstimator } from "../../numerics/mcmc/chain-mean.ts";
import { Random } from "../../numerics/random/random.ts";
import { type Estimate, moments } from "../../numerics/statistics/descriptive.ts";
import { chunksOf } from "./chunks.ts";
import type { TestFunctions } from "./squared-bias.ts";

// Along one direction the distance is ∫|F − G|, for distribution functions F and G. It is summed over narrow cells, as
// Σ|∫(F − G)|, which needs no sorting and is exact in every cell where F and G do not cross.

const DIRECTIONS = 64;
/** Above this dimension, or with fewer draws a dimension than this, whitening uses the variances alone. */
const FULL_WHITENING = { dim: 100, drawsEach: 20 };
/** The cells cover ±REACH, and one more on each side takes the rest of the line. */
const REACH = 8;
const WIDTH = 1 / 32;
const INNER = (2 * REACH) / WIDTH;
const CELLS = INNER + 2;
/** The floor holds out each of this many unbroken stretches of the reference draws in turn. */
const FOLDS = 8;

/** The sliced 1-Wasserstein distance from a target's reference draws, after whitening by them. */
export class SlicedWasserstein {
  private readonly centre: Float64Array;
  /** A row a direction, with the whitening folded in. */
  private readonly directions: Matrix;
  private readonly reference: Matrix;
  private readonly referenceAreas: Matrix;
  private readonly meanOf: MeanEstimator;
  private readonly referenceNoise: number;

  constructor(draws: Float64Array, { centre, variance }: TestFunctions, meanOf: MeanEstimator) {
    this.centre = centre;
    this.directions = whitenedDirections(asRows(draws, centre.length), variance);
    this.reference = this.project(draws);
    this.referenceAreas = cellAreas(this.reference);
    this.meanOf = meanOf;
    this.referenceNoise = heldOutNoise(this.reference, this.referenceAreas);
  }

  /** A row a draw, and a column a direction. */
  project(draws: Float64Array): Matrix {
    const dim = this.centre.length;
    const projected = matrix(draws.length / dim, DIRECTIONS);
    for (const { first, count } of chunksOf(projected.rows, dim)) {
      const centred = asRows(draws.slice(first * dim, (first + count) * dim), dim);
      addToRows(centred, this.centre, -1);
      projected.data.set(multiply(centred, this.directions, { transposeB: true }).data, first * DIRECTIONS);
    }
    return projected;
  }

  /** The distance of projected draws. `meanOf` suits how they were made. */
  distance(projections: Matrix[], meanOf: MeanEstimator): Estimate {
    const projected = stacked(projections);
    const gaps = cellAreas(projected);
    addScaled(gaps.data, this.referenceAreas.data, -1);
    // By duality the distance is a difference of two means of one function, whose errors are then its own.
    const potentials = potentialsOf(gaps);
    const own = projected.rows > 1 ? meanOf(meanPotential(potentials, projected)).se : this.floor(1);
    // Beside few draws the reference's error is the lesser, and a stretch of it tells that well enough.
    const stretch = rowRange(this.reference, 0, Math.min(this.reference.rows, Math.max(1000, 2 * projected.rows)));
    const shared = this.meanOf(meanPotential(potentials, stretch)).se * Math.sqrt(stretch.rows / this.reference.rows);
    return { value: meanGap(gaps), se: Math.hypot(own, shared) };
  }

  /** What `count` exact draws would score. Their own part is ∫√(2F(1 − F) / πn). */
  floor(count: number): number {
    let spread = 0;
    for (let k = 0; k < DIRECTIONS; k++) {
      for (const area of row(this.referenceAreas, k).subarray(1, -1)) {
        spread += Math.sqrt(Math.max(0, area * (WIDTH - area))) / DIRECTIONS;
      }
    }
    return Math.hypot(spread * Math.sqrt(2 / (Math.PI * count)), this.referenceNoise);
  }
}

/** Unit vectors, the same for every target of one dimension. Orthogonal sets cover the sphere more evenly than chance. */
function unitDirections(dim: number): Matrix {
  const U = matrix(DIRECTIONS, dim, new Random("directions").normals(new Float64Array(DIRECTIONS * dim)));
  for (let k = 0; k < DIRECTIONS; k++) {
    const u = row(U, k);
    for (let other = k - (k % dim); other < k; other++) addScaled(u, row(U, other), -dot(u, row(U, other)));
    scaleBy(u, 1 / norm(u));
  }
  return U;
}

/** L⁻ᵀu for each direction u, where LLᵀ is the draws' covariance or its diagonal. */
function whitenedDirections(draws: Matrix, variance: Float64Array): Matrix {
  const { rows, cols: dim } = draws;
  const U = unitDirections(dim);
  const full = dim <= FULL_WHITENING.dim && rows >= FULL_WHITENING.drawsEach * dim;
  const factor = full && cholesky(moments(draws).covariance);
  if (factor) return solveRows(factor, U, { transposed: true });
  return { ...U, data: U.data.map((u, i) => (variance[i % dim] > 0 ? u / Math.sqrt(variance[i % dim]) : 0)) };
}

function stacked(parts: Matrix[]): Matrix {
  const whole = matrix(
    parts.reduce((rows, part) => rows + part.rows, 0),
    DIRECTIONS,
  );
  let filled = 0;
  for (const { data } of parts) {
    whole.data.set(data, filled);
    filled += data.length;
  }
  return whole;
}

/** 0 left of −REACH, and CELLS − 1 right of REACH. */
const cellOf = (x: number): number => (x < -REACH ? 0 : x < REACH ? 1 + (((x + REACH) / WIDTH) | 0) : CELLS - 1);
const rightEdge = (cell: number): number => Math.min(cell, INNER) * WIDTH - REACH;

/** ∫F over each cell, a row a direction. The last cell holds ∫(F − 1), which is finite. */
function cellAreas({ rows, data }: Matrix): Matrix {
  const areas = matrix(DIRECTIONS, CELLS);
  const counts = new Int32Array(DIRECTIONS * CELLS);
  for (let i = 0; i < rows; i++) {
    for (let k = 0; k < DIRECTIONS; k++) {
      const x = data[i * DIRECTIONS + k];
      const cell = cellOf(x);
      areas.data[k * CELLS + cell] += rightEdge(cell) - x;
      counts[k * CELLS + cell]++;
    }
  }
  for (let k = 0; k < DIRECTIONS; k++) {
    let below = 0;
    for (let at = k * CELLS + 1; at <= k * CELLS + INNER; at++) {
      below += counts[at - 1];
      areas.data[at] += below * WIDTH;
    }
  }
  scaleBy(areas.data, 1 / rows);
  return areas;
}

const meanGap = ({ data }: Matrix): number => data.reduce((total, gap) => total + Math.abs(gap), 0) / DIRECTIONS;

/** Kantorovich's potential in each direction: its slope in each cell, and its height at the cell's right edge. */
function potentialsOf({ data }: Matrix): { slopes: Float64Array; heights: Float64Array } {
  const slopes = data.map((gap) => (Math.abs(gap) > 1e-12 ? Math.sign(gap) : 0));
  const heights = new Float64Array(slopes.length);
  for (let at = 0; at < slopes.length; at++) {
    const cell = at % CELLS;
    if (cell > 0) heights[at] = heights[at - 1] + (cell <= INNER ? slopes[at] * WIDTH : 0);
  }
  return { slopes, heights };
}

/** Each draw's potential, averaged over the directions. */
function meanPotential({ slopes, heights }: ReturnType<typeof potentialsOf>, { rows, data }: Matrix): Float64Array {
  const means = new Float64Array(rows);
  for (let i = 0; i < rows; i++) {
    let total = 0;
    for (let k = 0; k < DIRECTIONS; k++) {
      const x = data[i * DIRECTIONS + k];
      const cell = cellOf(x);
      total += heights[k * CELLS + cell] + slopes[k * CELLS + cell] * (x - rightEdge(cell));
    }
    means[i] = total / DIRECTIONS;
  }
  return means;
}

/** How far the reference draws lie from their own distribution. One of k stretches lies √(k − 1) times as far from them. */
function heldOutNoise(reference: Matrix, areas: Matrix): number {
  const folds = Math.min(FOLDS, reference.rows);
  const size = Math.floor(reference.rows / folds);
  let total = 0;
  for (let fold = 0; fold < folds; fold++) {
    const gaps = cellAreas(rowRange(reference, fold * size, (fold + 1) * size));
    addScaled(gaps.data, areas.data, -1);
    total += meanGap(gaps);
  }
  return total / (folds * Math.sqrt(folds - 1));
}

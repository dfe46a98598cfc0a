import { logDensityOf } from "../distributions/density.ts";
import { LOG_TWO_PI } from "../distributions/special.ts";
import { StudentT } from "../distributions/student-t.ts";
import { gram, multiply, solveRows } from "../linear-algebra/blas.ts";
import { cholesky, logDiagonal, symmetricEigen } from "../linear-algebra/factorisations.ts";
import { addToRows, identity, type Matrix, matrix, row } from "../linear-algebra/matrix.ts";
import { dot, norm, scaleBy } from "../linear-algebra/vector.ts";
import type { Random } from "../random/random.ts";
import { scoreCost } from "./chains.ts";
import { locationOf } from "./expert.ts";
import { Gibbs } from "./gibbs.ts";
import type { ProductOfT } from "./product.ts";

const CLIMBING_STEPS = 24;
const RANDOM_STARTS = 24;
const MOST_MODES = 4;
/** A local mode is uncovered when q there is this many nats above what is known of it. */
const UNEXPLAINED = 3;
/** A mode with less than e⁻¹⁰ of the known mass does not matter. */
const NEGLIGIBLE = 10;
const PEAK_DEGREES = 6;

export interface LocalMode {
  /** A t density around the mode, of the mode's own curvature. */
  shape: StudentT;
  /** Laplace's estimate of q's mass there. */
  logMass: number;
}

/** What is known of q already. */
export interface Known {
  logMass: number;
  /** The log of a density of that mass which covers q's known parts. */
  logDensity(points: Float64Array): Float64Array;
}

/**
 * Modes of q that hold mass outside its known parts. Chains that start in the bulk may never find these, so the search
 * climbs from far out: from where each expert peaks, and from random directions. q must be of roughly unit scale.
 * `work` bounds the count of operations.
 */
export function findUncoveredModes(q: ProductOfT, known: Known, work: number, rng: Random): LocalMode[] {
  const gibbs = new Gibbs(q);
  const affordable = Math.max(8, Math.floor(work / (CLIMBING_STEPS * (gibbs.blender.cost + scoreCost(q)))));
  const localModes = farStarts(q, affordable, rng);
  gibbs.climb(localModes.data, CLIMBING_STEPS);
  const heights = logDensityOf(q, localModes.data);
  const explained = known.logDensity(localModes.data);
  const found: LocalMode[] = [];
  let tries = 4 * MOST_MODES;
  for (const i of [...heights.keys()].sort((a, b) => heights[b] - heights[a])) {
    if (!(heights[i] > explained[i] + UNEXPLAINED)) continue;
    const shape = shapeAt(q, gibbs, row(localModes, i).slice());
    if (!shape) continue;
    const logMass = heights[i] + 0.5 * q.dim * LOG_TWO_PI + logDiagonal(shape.factor);
    if (logMass > known.logMass - NEGLIGIBLE) found.push({ shape, logMass });
    if (found.length === MOST_MODES || --tries === 0) break;
    const covered = logDensityOf(shape, localModes.data);
    for (let j = 0; j < explained.length; j++) explained[j] = Math.max(explained[j], logMass + covered[j]);
  }
  return found;
}

/** The peaks of the experts with most to gain by leaving the origin, then random points 4 to 100 deviations out. */
function farStarts(q: ProductOfT, most: number, rng: Random): Matrix {
  const gain = q.experts.map(({ offset }, k) => q.alpha[k] * Math.log1p(dot(offset, offset)));
  const random = Math.min(RANDOM_STARTS, Math.ceil(most / 3));
  const chosen = [...gain.keys()].sort((a, b) => gain[b] - gain[a]).slice(0, most - random);
  const starts = matrix(chosen.length + random, q.dim);
  for (const [i, k] of chosen.entries()) row(starts, i).set(locationOf(q.experts[k]));
  for (let i = chosen.length; i < starts.rows; i++) {
    const direction = rng.normals(row(starts, i));
    scaleBy(direction, (4 * 25 ** rng.uniform()) / norm(direction));
  }
  return starts;
}

/** The Gibbs step's Gaussian at z, which is never wider than q there, stretched to the curvature of log q. */
export function shapeAt(q: ProductOfT, gibbs: Gibbs, z: Float64Array): StudentT | undefined {
  const { dim } = q;
  const u = q.denominators(z);
  for (let k = 0; k < u.rows; k++) u.data[k] = (2 * q.alpha[k]) / u.data[k];
  let axes: Matrix | undefined;
  gibbs.blender.each(u, (_, L) => {
    axes = solveRows(L, identity(dim), { transposed: true });
  });
  if (!axes) return undefined;
  const step = 1e-4;
  const probes = matrix(dim + 1, dim);
  probes.data.set(axes.data.map((value) => step * value));
  addToRows(probes, z);
  const scores = matrix(dim + 1, dim);
  q.evaluate(probes.data, undefined, scores.data);
  const changes = matrix(dim, dim, scores.data.slice(0, dim * dim));
  addToRows(changes, row(scores, dim), -1);
  const { values, vectors } = symmetricEigen(multiply(changes, axes, { transposeB: true, alpha: -1 / step }));
  for (let i = 0; i < dim; i++) scaleBy(row(vectors, i), Math.max(values[i], 0.05) ** -0.5);
  const factor = cholesky(gram(multiply(vectors, axes)));
  return factor && new StudentT(z, factor, PEAK_DEGREES);
}

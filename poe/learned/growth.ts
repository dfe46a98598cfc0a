import { Gaussian, whitenedMeter } from "../../fitting/gaussian/gaussian.ts";
import type { Meter } from "../../fitting/method.ts";
import { hessianCost, hessians } from "../../fitting/start/hessians.ts";
import { logSumExp } from "../../numerics/distributions/special.ts";
import { StudentT } from "../../numerics/distributions/student-t.ts";
import { gram } from "../../numerics/linear-algebra/blas.ts";
import { cholesky, symmetricEigen } from "../../numerics/linear-algebra/factorisations.ts";
import { asRows, copy, type Matrix, matrix, pickRows, row } from "../../numerics/linear-algebra/matrix.ts";
import { addScaled, dot, scaleBy } from "../../numerics/linear-algebra/vector.ts";
import { type Expert, expertFromFactor } from "../../numerics/product-of-t/expert.ts";
import type { Random } from "../../numerics/random/random.ts";
import { resample } from "../../numerics/random/resampling.ts";
import type { AdaptiveSampler } from "./adaptive-sampler.ts";
import type { SamplePool } from "./sample-pool.ts";
import { LARGEST_RANK } from "./seeding.ts";

/** A point's weight counts for less than in full in choosing it: unexplored mass shows first at points that hold little. */
const MASS_POWER = 0.8;
const POINTS_A_STEP = 2;
/** Of a round's evaluations, the share for each local proposal, and for all of the Newton steps. */
const PROPOSAL_SHARE = 0.05;
const MOST_FOR_NEWTON_STEPS = 0.5;

/** A place where p has mass that q lacks, in a frame's coordinates. */
interface LocalProposal {
  /** Shaped by p's curvature there, so its draws follow a narrow ridge or neck further than q's do. */
  proposal: StudentT;
  expert: Expert | undefined;
}

/**
 * Takes Newton steps from where q falls furthest short of p, and returns an expert for each. A step may start from the
 * draws around the last, so one round can travel far along a neck. `logQ` gives q at the pool's points.
 */
export function growExperts(
  meter: Meter,
  sampler: AdaptiveSampler,
  logQ: () => Float64Array,
  { newtonSteps, evaluations }: { newtonSteps: number; evaluations: number },
  rng: Random,
): Expert[] {
  const { pool, frame } = sampler;
  const draws = Math.floor(PROPOSAL_SHARE * evaluations);
  const affordable = Math.floor(
    (MOST_FOR_NEWTON_STEPS * evaluations) / (POINTS_A_STEP * (hessianCost(pool.dim) + draws)),
  );
  const experts: Expert[] = [];
  for (let newtonStep = 0; newtonStep < Math.min(newtonSteps, affordable); newtonStep++) {
    const found = meter.phase("Hessians", () => proposalsAtWorstFit(meter, pool, { logQ: logQ(), frame }, rng));
    const proposals = found.map(({ proposal }) => proposal);
    sampler.evaluateProposals(proposals, draws * proposals.length);
    experts.push(...found.flatMap(({ expert }) => expert ?? []).slice(0, 1));
  }
  return experts;
}

/** Measures p's curvature at a few of the points where q falls furthest short of p. Each costs a Hessian. */
function proposalsAtWorstFit(
  meter: Meter,
  pool: SamplePool,
  fit: { logQ: Float64Array; frame: StudentT },
  rng: Random,
): LocalProposal[] {
  const { dim } = pool;
  const ofP = pool.logWeights(pool.logTarget);
  const ofQ = pool.logWeights(fit.logQ);
  const logZ = logSumExp(ofP);
  const shift = logSumExp(ofQ) - logZ;
  const shortfall = ofP.map(
    (value, i) => Math.exp(MASS_POWER * (value - logZ)) * Math.max(0, value + shift - ofQ[i]) ** 2 || 0,
  );
  const chosen = [...new Set(resample(shortfall, POINTS_A_STEP, rng))];
  const frame = new Gaussian(fit.frame.centre, fit.frame.factor);
  const points = asRows(frame.whiten(pickRows(asRows(pool.points, dim), chosen).data), dim);
  const scores = asRows(frame.whitenScores(pickRows(asRows(pool.scores, dim), chosen).data), dim);
  return hessians(whitenedMeter(meter, frame), points.data).flatMap((hessian, i) =>
    hessian ? proposalAt(row(points, i), row(scores, i), hessian) : [],
  );
}

function proposalAt(point: Float64Array, score: Float64Array, hessian: Matrix): LocalProposal[] {
  const dim = point.length;
  // Ascending, so the directions in which p is narrowest come first.
  const { values, vectors } = symmetricEigen(hessian);
  const ridge = point.slice();
  const spread = copy(vectors);
  for (let i = 0; i < dim; i++) {
    const precision = Math.abs(values[i]) + 1;
    addScaled(ridge, row(vectors, i), dot(row(vectors, i), score) / precision);
    scaleBy(row(spread, i), precision ** -0.5);
  }
  const factor = cholesky(gram(spread));
  if (!factor) return [];
  const rank = Math.min(LARGEST_RANK, values.filter((value) => value < 0).length);
  const U = matrix(rank, dim, vectors.data.slice(0, rank * dim));
  for (let i = 0; i < rank; i++) scaleBy(row(U, i), Math.sqrt(-values[i] / rank));
  return [{ proposal: new StudentT(ridge, factor, 4), expert: rank > 0 ? expertFromFactor(ridge, U) : undefined }];
}

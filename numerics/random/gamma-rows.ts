import { type Matrix, row } from "../linear-algebra/matrix.ts";
import { PROPOSALS, SmallGammas } from "./gamma-kernel.ts";
import type { Random } from "./random.ts";

/** Up to this shape, a sum of exponentials is quicker than a rejection sampler. */
const SUMMED_UP_TO = 6;

let small: SmallGammas | undefined;

/**
 * Fills row k of `out` with gamma draws of shape `shapes[k]` and rate 1. Most fitted weights are small. Those draws are
 * made as logs, so that no shape is too small, and are good to single precision.
 */
export function gammaRows(out: Matrix, shapes: Float64Array, rng: Random): void {
  small ??= new SmallGammas();
  small.seed(rng);
  for (let k = 0; k < out.rows; k++) {
    const draws = row(out, k);
    if (shapes[k] > SUMMED_UP_TO) {
      fillLargeShape(draws, shapes[k], rng);
      continue;
    }
    const whole = Math.floor(shapes[k]);
    if (shapes[k] > whole) fillSmallShape(draws, shapes[k] - whole, small);
    else draws.fill(0);
    for (let i = 0; i < whole; i++) addExponentials(draws, small);
  }
}

function fillSmallShape(draws: Float64Array, shape: number, source: SmallGammas): void {
  // A quadratic that is just above 1/Γ(1 + a), the proposals that a draw takes.
  const surplus = 1 + 0.6 * shape * (1 - shape);
  const { length } = draws;
  for (let filled = 0; filled < length; ) {
    const count = Math.min(PROPOSALS, Math.ceil((length - filled) * surplus) + 3);
    const proposals = source.propose(shape, count);
    for (let i = 0; i < count && filled < length; i++) {
      // A rejected proposal is overwritten by the next, which spares a branch that could not be predicted.
      draws[filled] = proposals[i];
      filled += +(proposals[i] >= 0);
    }
  }
}

function addExponentials(draws: Float64Array, source: SmallGammas): void {
  for (let first = 0; first < draws.length; first += PROPOSALS) {
    const count = Math.min(PROPOSALS, draws.length - first);
    const logs = source.logUniforms(count);
    for (let i = 0; i < count; i++) draws[first + i] -= logs[i];
  }
}

/** Marsaglia and Tsang's method, with its constants worked out once a row. */
function fillLargeShape(draws: Float64Array, shape: number, rng: Random): void {
  const d = shape - 1 / 3;
  const c = 1 / Math.sqrt(9 * d);
  rng.normals(draws);
  for (let i = 0; i < draws.length; ) {
    const x = draws[i];
    const root = 1 + c * x;
    const v = root * root * root;
    const u = (rng.bits() + (2 ** 31 + 0.5)) * 2 ** -32;
    const squeezed = u < 1 - 0.0331 * x * x * x * x;
    if (root > 0 && (squeezed || Math.log(u) < 0.5 * x * x + d * (1 - v + Math.log(v)))) draws[i++] = d * v;
    else draws[i] = rng.normal();
  }
}

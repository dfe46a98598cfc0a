import { PROPOSALS, SmallGammas } from "./gamma-kernel.ts";
import type { Matrix } from "./matrix.ts";
import type { Random } from "./random.ts";

let small: SmallGammas | undefined;

/**
 * Fills column k of `out` with gamma draws of shape `shapes[k]` and rate 1. Most fitted weights are at most one. Those
 * draws are made as logs, so that no shape is too small, and are good to single precision.
 */
export function gammaRows(out: Matrix, shapes: Float64Array, rng: Random): void {
  small ??= new SmallGammas();
  small.seed(rng);
  for (let k = 0; k < out.cols; k++) {
    if (shapes[k] <= 1) fillSmallShape(out, k, shapes[k], small);
    else fillLargeShape(out, k, shapes[k], rng);
  }
}

function fillSmallShape({ rows, cols, data }: Matrix, column: number, shape: number, source: SmallGammas): void {
  // A quadratic that is just above 1/Γ(1 + a), the proposals that a draw takes.
  const surplus = 1 + 0.6 * shape * (1 - shape);
  for (let filled = 0; filled < rows; ) {
    const count = Math.min(PROPOSALS, Math.ceil((rows - filled) * surplus) + 3);
    const proposals = source.propose(shape, count);
    for (let i = 0; i < count && filled < rows; i++) {
      // A rejected proposal is overwritten by the next, which spares a branch that could not be predicted.
      data[filled * cols + column] = proposals[i];
      filled += +(proposals[i] >= 0);
    }
  }
}

/** Marsaglia and Tsang's method, with its constants worked out once a column. */
function fillLargeShape({ rows, cols, data }: Matrix, column: number, shape: number, rng: Random): void {
  const d = shape - 1 / 3;
  const c = 1 / Math.sqrt(9 * d);
  for (let at = column; at < rows * cols; ) {
    const x = rng.normal();
    const root = 1 + c * x;
    if (root <= 0) continue;
    const v = root * root * root;
    const u = (rng.bits() + (2 ** 31 + 0.5)) * 2 ** -32;
    if (u > 1 - 0.0331 * x * x * x * x && Math.log(u) > 0.5 * x * x + d * (1 - v + Math.log(v))) continue;
    data[at] = d * v;
    at += cols;
  }
}

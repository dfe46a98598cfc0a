import { markRejected, type Target } from "../../models/target.ts";

/** Stan itself gives up after 100 starting points. */
const PATIENCE = 2000;

export class AllPointsRejected extends Error {
  override name = "AllPointsRejected";
}

/** The same target, but it throws `AllPointsRejected` once it has rejected thousands of points and accepted none. */
export function givingUp(target: Target): Target {
  const { dim } = target;
  let accepted = false;
  let rejected = 0;
  return {
    dim,
    initial: target.initial,
    evaluate(points, logDensity, gradient) {
      if (accepted) return target.evaluate(points, logDensity, gradient);
      // In pieces, so that one huge batch does not have to fail in full.
      for (let first = 0; first < logDensity.length; first += PATIENCE) {
        if (!accepted && rejected >= PATIENCE) throw new AllPointsRejected(`gave up after ${rejected} points`);
        const rows = (values: Float64Array): Float64Array => values.subarray(first * dim, (first + PATIENCE) * dim);
        const values = logDensity.subarray(first, first + PATIENCE);
        const scores = gradient && rows(gradient);
        target.evaluate(rows(points), values, scores);
        const marked = markRejected(dim, values, scores);
        rejected += marked;
        accepted ||= marked < values.length;
      }
    },
  };
}

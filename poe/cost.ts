export const MOST_EXPERTS = 1000;
/** The experts' inverse scales hold count × D² numbers, and the fit keeps a few copies of them. */
const MOST_SCALE_VALUES = 2 ** 23;
/** A few minutes of one core. */
const MOST_OPERATIONS = 2e12;
/** Time beyond this budget's is in proportion to what the user asked for, so it is no reason to skip a cell. */
const USUAL_BUDGET = 20_000;

/** The most experts when the user names no number. */
export function defaultCount(dim: number): number {
  const affordable = Math.max(2, Math.floor(MOST_SCALE_VALUES / dim ** 2));
  return Math.min(Math.max(100, 4 * dim), MOST_EXPERTS, affordable);
}

/**
 * Roughly the operations of a fit and its scoring. In high dimensions nearly all are in draws from the product, each of
 * which blends the experts' D×D matrices and factors the result.
 */
function operations(dim: number, count: number, budget: number): number {
  const perDraw = count * dim ** 2 + dim ** 3 / 3;
  // The sampler's trial draws and burn-in add about two for every three that are evaluated.
  const fitting = 1.7 * Math.min(budget, USUAL_BUDGET);
  // A pilot for the normaliser, and the first sweeps of chains whose number grows with D.
  const scoring = 3000 + 100 * dim;
  return perDraw * (fitting + scoring);
}

/** Why so many experts in so many dimensions are past what `poe` can do, if they are. */
export function whyTooCostly({ dim, budget }: { dim: number; budget: number }, count: number): string | undefined {
  if (count * dim ** 2 > MOST_SCALE_VALUES) return `${count} experts in ${dim} dimensions take too much memory`;
  const needed = operations(dim, count, budget);
  if (needed > MOST_OPERATIONS) {
    const amounts = `about ${needed.toPrecision(2)} operations, and the limit is ${MOST_OPERATIONS.toPrecision(2)}`;
    return `poe factors a ${dim}×${dim} matrix for every draw, which with ${count} experts takes ${amounts}`;
  }
  return undefined;
}

/** A D×D matrix of this size takes 200 MB, and a dense method keeps several. */
const MOST_DENSE = 5000;

/** Why a method that keeps D×D matrices cannot run in this many dimensions, if it cannot. */
export function whyTooLargeForDense({ dim }: { dim: number }): string | undefined {
  if (dim <= MOST_DENSE) return undefined;
  const gigabytes = ((8 * dim * dim) / 1e9).toFixed(1);
  return `it keeps D×D matrices, ${gigabytes} GB each in ${dim} dimensions, and its limit is ${MOST_DENSE} dimensions`;
}

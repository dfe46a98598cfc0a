/** Scoring takes draws this many numbers at a time (32 MB), whatever their dimension. */
const CHUNK = 2 ** 22;

/** Cuts `total` draws into runs that each fit a chunk. */
export function* chunksOf(total: number, dim: number): Generator<{ first: number; count: number }> {
  const size = Math.max(1, Math.floor(CHUNK / dim));
  for (let first = 0; first < total; first += size) yield { first, count: Math.min(size, total - first) };
}

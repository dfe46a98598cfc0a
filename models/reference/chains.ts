import { asRows, type Matrix, pickRows, rowRange } from "../../numerics/linear-algebra/matrix.ts";

/** The first two chains are one run and the last two another. The runs share no start, random number or adaptation. */
export const CHAINS = 4;
export const RUNS = [
  [0, 1],
  [2, 3],
];

/** A stretch of all the chains. */
export interface Segment {
  /** Row-major, chain after chain. */
  draws: Float64Array;
  divergences: number;
}

export function chainOf(draws: Float64Array, dim: number, chain: number, chains = CHAINS): Matrix {
  const all = asRows(draws, dim);
  const length = all.rows / chains;
  return rowRange(all, chain * length, (chain + 1) * length);
}

export function concatenate(parts: Float64Array[]): Float64Array {
  const whole = new Float64Array(parts.reduce((total, part) => total + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

export const eachChain = <T>(make: (chain: number) => T): T[] => Array.from({ length: CHAINS }, (_, c) => make(c));

/** Each chain's last draw. */
export const lastDraws = (draws: Float64Array, dim: number): Float64Array =>
  concatenate(eachChain((c) => chainOf(draws, dim, c).data.subarray(-dim)));

/** Successive stretches as whole chains. */
export const joinChains = (stretches: Float64Array[], dim: number): Float64Array =>
  concatenate(eachChain((c) => stretches.map((draws) => chainOf(draws, dim, c).data)).flat());

/** Every other draw of chains of even length. */
export function halveChains(draws: Float64Array, dim: number): Float64Array {
  const all = asRows(draws, dim);
  return pickRows(
    all,
    Int32Array.from({ length: all.rows / 2 }, (_, i) => 2 * i + 1),
  ).data;
}

/** Some of the coordinates of each draw. */
export function pickColumns(draws: Float64Array, dim: number, columns: readonly number[]): Float64Array {
  const rows = draws.length / dim;
  const picked = new Float64Array(rows * columns.length);
  for (let i = 0, at = 0; i < rows; i++) for (const j of columns) picked[at++] = draws[i * dim + j];
  return picked;
}

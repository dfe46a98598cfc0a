import { isDeepStrictEqual } from "node:util";
import type { Approximation } from "../../fitting/approximation.ts";
import { Random } from "../../numerics/random/random.ts";
import { chunksOf } from "../scoring/chunks.ts";
import { deepCopy } from "./object-graph.ts";

const PROBES = 64;

/** Gives the approximation as it was at its checkpoint, if that can still be had. */
export type Snapshot = (refit: () => Approximation | undefined) => Approximation | undefined;

/**
 * Keeps an approximation that may share state with a fit that goes on. Later it is known by its seeded draws: the object
 * itself if they are unchanged, else a copy of its fields, else what a rerun of the fit gives at the same step.
 */
export function snapshotOf(q: Approximation): Snapshot {
  const isSame = recogniser(q);
  const copy = attempt(() => deepCopy(q));
  return (refit) => {
    for (const candidate of [() => q, () => copy, refit]) {
      const found = attempt(candidate);
      if (found && isSame(found)) return found;
    }
    return undefined;
  };
}

function recogniser(q: Approximation): (other: Approximation) => boolean {
  const [{ count }] = chunksOf(PROBES, q.dim);
  const drawsOf = (density: Approximation) =>
    attempt(() => density.sample(count, new Random("probe"), "quick").slice());
  const draws = drawsOf(q);
  if (draws && isDeepStrictEqual(draws, drawsOf(q))) return (other) => isDeepStrictEqual(draws, drawsOf(other));
  // It cannot be sampled, or does not draw from the stream that it is given. Its density must then tell.
  const points = draws ?? new Random("probe").normals(new Float64Array(count * q.dim));
  const valuesOf = (density: Approximation) => attempt(() => density.evaluate(points.slice()).logDensity.slice());
  const values = valuesOf(q);
  return (other) => values !== undefined && isDeepStrictEqual(values, valuesOf(other));
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

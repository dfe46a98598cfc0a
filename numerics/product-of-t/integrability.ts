import { gram, multiply } from "../linear-algebra/blas.ts";
import { symmetricEigen } from "../linear-algebra/factorisations.ts";
import { identity, type Matrix, matrix, rowRange } from "../linear-algebra/matrix.ts";
import { dot, sum } from "../linear-algebra/vector.ts";
import type { ProductOfT } from "./product.ts";

/** An expert is flat along a direction where its squared slope is below this share of its total. */
const FLAT = 1e-20;
const NULL_EIGENVALUE = 1e-14;
const SEEDS = 16;

/**
 * Why q has no finite integral, if that is so. q is improper when the experts that vary along some subspace V have
 * 2Σα ≤ dim V. Only subspaces on which experts are flat can be such, and those are searched greedily, heaviest expert first.
 */
export function whyImproper(q: ProductOfT): string | undefined {
  if (!(q.nu > 0)) return `its weights sum to ${sum(q.alpha).toPrecision(3)}, and must pass ${q.dim / 2}`;
  const factors = balancedFactors(q);
  const order = [...factors.keys()].sort((a, b) => q.alpha[b] - q.alpha[a]);
  const whole = identity(q.dim);
  const singular: number[] = [];
  let everywhere = 0;
  for (const k of order) {
    if (flatPart(factors[k], whole).rows > 0) singular.push(k);
    else everywhere += 2 * q.alpha[k];
    if (everywhere > q.dim) return undefined;
  }
  for (const seed of singular.slice(0, SEEDS)) {
    let V = whole;
    for (const k of [seed, ...singular]) {
      const narrower = flatPart(factors[k], V);
      if (narrower.rows === V.rows || narrower.rows < Math.max(1, everywhere)) continue;
      V = narrower;
      const decay = decayAlong(V, everywhere, singular, factors, q.alpha);
      if (decay <= V.rows) {
        return `along a subspace of dimension ${V.rows} it falls only as the power ${decay.toPrecision(3)} of distance`;
      }
    }
  }
  return undefined;
}

/** 2Σα over the experts that vary along V, counted only until it is enough. */
function decayAlong(V: Matrix, base: number, singular: number[], factors: Matrix[], alpha: Float64Array): number {
  let decay = base;
  for (const k of singular) {
    if (decay > V.rows) break;
    const slopes = multiply(factors[k], V, { transposeB: true }).data;
    if (dot(slopes, slopes) > FLAT * dot(factors[k].data, factors[k].data)) decay += 2 * alpha[k];
  }
  return decay;
}

/** An orthonormal basis of the part of V's row space on which U vanishes. */
function flatPart(U: Matrix, V: Matrix): Matrix {
  const { values, vectors } = symmetricEigen(gram(multiply(U, V, { transposeB: true })));
  const count = values.filter((value) => value <= NULL_EIGENVALUE * dot(U.data, U.data)).length;
  return multiply(rowRange(vectors, 0, count), V);
}

/** Each expert's U in units that give the coordinates equal weight, so that a small scale is not taken for zero. */
function balancedFactors(q: ProductOfT): Matrix[] {
  const squares = new Float64Array(q.dim);
  for (let i = 0; i < q.factors.data.length; i++) squares[i % q.dim] += q.factors.data[i] ** 2;
  const units = squares.map((square) => Math.sqrt(square) || 1);
  return q.experts.map(({ factor }) =>
    matrix(
      factor.rows,
      q.dim,
      factor.data.map((value, i) => value / units[i % q.dim]),
    ),
  );
}

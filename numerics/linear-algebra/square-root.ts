import { gemm, gram } from "./blas.ts";
import { symmetricEigen, Tridiagonal } from "./factorisations.ts";
import { type Matrix, matrix, mirrorLower, row } from "./matrix.ts";
import { norm, scaleBy } from "./vector.ts";

/** From this size, the quadrature is quicker than eigenvectors. */
const QUADRATURE_FROM = 12;
/** Past this, rounding could leave a shifted matrix indefinite, and only eigenvalues can be clipped. */
const LARGEST_NORM = 1e8;
const TOLERANCE = 1e-13;

/** Square roots of symmetric matrices of one size whose eigenvalues are all at least one. */
export class SquareRoot {
  private readonly form: Tridiagonal;
  private readonly root: Matrix;
  private readonly half: Matrix;
  private readonly pivots: Float64Array;
  private readonly inverseRow: Float64Array;

  constructor(size: number) {
    this.form = new Tridiagonal(size);
    this.root = matrix(size, size);
    this.half = matrix(size, size);
    this.pivots = new Float64Array(size);
    this.inverseRow = new Float64Array(size);
  }

  /** Reads A's lower triangle. The next call may overwrite the result, which is NaN when A is not finite. */
  of(A: Matrix): Matrix {
    mirrorLower(A);
    const bound = norm(A.data);
    if (A.rows < QUADRATURE_FROM || !(bound < LARGEST_NORM)) return rootByEigenvectors(A);
    const { form, root, half } = this;
    form.reduce(A);
    root.data.fill(0);
    for (const { shift, weight } of quadrature(bound)) this.addTerm(shift, weight);
    mirrorLower(root);
    return gemm(root, form.basis, gemm(half, root, form.basis), { transposeA: true });
  }

  /** Adds weight × T(T + shift)⁻¹ to the root's lower triangle. Each row of the inverse is a multiple of the last. */
  private addTerm(shift: number, weight: number): void {
    const { pivots, inverseRow } = this;
    const { diagonal, beside } = this.form;
    const { rows: n, data } = this.root;
    pivots[n - 1] = diagonal[n - 1] + shift;
    for (let i = n - 2; i >= 0; i--) pivots[i] = diagonal[i] + shift - (beside[i] * beside[i]) / pivots[i + 1];
    for (let i = 0; i < n; i++) {
      const ratio = i > 0 ? -beside[i - 1] / pivots[i] : 0;
      for (let j = 0; j < i; j++) {
        const entry = ratio * inverseRow[j];
        inverseRow[j] = entry;
        data[i * n + j] += entry;
      }
      inverseRow[i] = (-weight * shift) / pivots[i] + (i > 0 ? ratio * inverseRow[i - 1] : 0);
      data[i * n + i] += weight + inverseRow[i];
    }
  }
}

export function rootByEigenvectors(A: Matrix): Matrix {
  const { values, vectors } = symmetricEigen(A);
  for (let i = 0; i < A.rows; i++) scaleBy(row(vectors, i), Math.sqrt(Math.sqrt(Math.max(1, values[i]))));
  return gram(vectors);
}

/**
 * √x = Σ weight × x/(x + shift) for x from 1 to `bound`: the midpoint rule for (2/π)∫ x/(x + t²) dt after putting
 * t = sn u / cn u (Hale, Higham and Trefethen, 2008). The elliptic functions come from the arithmetic-geometric mean.
 */
function quadrature(bound: number): { shift: number; weight: number }[] {
  const count = Math.ceil((Math.log(4 / TOLERANCE) * (Math.log(bound) + 3)) / (2 * Math.PI ** 2));
  const ratios: number[] = [];
  let [a, b] = [1, bound ** -0.5];
  for (; a - b > 1e-15; [a, b] = [(a + b) / 2, Math.sqrt(a * b)]) ratios.push((a - b) / (a + b));
  return Array.from({ length: count }, (_, j) => {
    const start = (2 ** ratios.length * Math.PI * (j + 0.5)) / (2 * count);
    const amplitude = ratios.reduceRight((angle, ratio) => (angle + Math.asin(ratio * Math.sin(angle))) / 2, start);
    const shift = Math.tan(amplitude) ** 2;
    return { shift, weight: Math.sqrt((1 + shift) * (1 + shift / bound)) / (a * count) };
  });
}

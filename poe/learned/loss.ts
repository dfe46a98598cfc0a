import { gemm } from "../../numerics/linear-algebra/blas.ts";
import type { Matrix } from "../../numerics/linear-algebra/matrix.ts";
import { Heap, type Kernel } from "../../numerics/wasm/module.ts";
import type { Examples } from "./examples.ts";
import { compileLossKernels, type LossArrays } from "./kernels.ts";

type Single = Matrix<Float32Array>;

/** The squared score error, for each dimension, past which its cost grows only as its root. */
const HUBER = 0.1;

export interface LossWeights {
  /** Of the reverse KL. */
  reverse: number;
  /** Of the score error. */
  fisher: number;
  /** Of the mean of −log q, which bounds how far q can rise above its level on the data. */
  energy: number;
}

/**
 * The gradient of a batch's loss, in five matrix products and single precision. With P and Q the shares of p's and q's
 * mass that the batch's points hold, the loss is
 *
 *   Σ P log(P/Q)  +  reverse × Σ Q log(Q/P)  +  fisher × Σ P huber(‖∇log q − ∇log p‖²)  +  energy × Σ P (−log q).
 *
 * The forward KL charges for stray mass by its amount alone, and the reverse KL also by how low p is there. The loss
 * itself is never computed here; its plain form is `plainLoss` in test/poe/learned/loss.test.ts.
 */
export class Loss {
  /** Inputs: the rows of [U b], and the weights. */
  readonly rows: Single;
  readonly alpha: Float32Array;
  /** Outputs: the gradients in those. */
  readonly byRows: Single;
  readonly byAlpha: Float32Array;
  private readonly starts: Int32Array;
  private readonly arrays: LossArrays;
  private readonly kernels: Record<"forward" | "backward", Kernel>;
  /** A row a point: [z −1], and q's score, which becomes ∂loss/∂score. */
  private readonly Z: Single;
  private readonly V: Single;
  private readonly masses: Float64Array;

  /** Expert k has the rows from `starts[k]` up to `starts[k + 1]`. `batch` is a multiple of four. */
  constructor(dim: number, starts: Int32Array, batch: number) {
    const count = starts.length - 1;
    const height = starts[count];
    const single = (rows: number): Single => ({ rows, cols: dim + 1, data: new Float32Array(rows * (dim + 1)) });
    const heap = new Heap(4 * batch * (3 * height + 2 * count + 2) + 4096);
    const onHeap = (rows: number): Float32Array => heap.float32(rows * batch);
    this.starts = starts;
    this.rows = single(height);
    this.byRows = single(height);
    this.Z = single(batch);
    this.V = single(batch);
    this.alpha = new Float32Array(count);
    this.byAlpha = new Float32Array(count);
    this.masses = new Float64Array(batch);
    this.arrays = {
      y: onHeap(height),
      w: onHeap(height),
      h: onHeap(height),
      pulls: onHeap(count),
      logs: onHeap(count),
      logQ: onHeap(1),
      lambda: onHeap(1),
      byAlpha: heap.float32(4),
    };
    this.kernels = compileLossKernels(heap, this.arrays);
  }

  differentiate(examples: Examples, batch: Int32Array, weights: LossWeights): void {
    const { rows, Z, V, arrays, kernels, alpha } = this;
    const [Y, W, H] = [arrays.y, arrays.w, arrays.h].map((data) => ({ rows: rows.rows, cols: Z.rows, data }));
    this.gather(examples, batch);
    gemm(Y, rows, Z, { transposeB: true });
    arrays.logQ.fill(0);
    for (let k = 0; k < alpha.length; k++) this.visit(kernels.forward, k);
    gemm(V, W, rows, { transposeA: true });
    this.compare(examples, batch, weights);
    gemm(H, rows, V, { transposeB: true });
    for (let k = 0; k < alpha.length; k++) {
      this.visit(kernels.backward, k);
      this.byAlpha[k] = arrays.byAlpha[0] + arrays.byAlpha[1] + arrays.byAlpha[2] + arrays.byAlpha[3];
    }
    gemm(this.byRows, H, Z);
    gemm(this.byRows, W, V, { beta: 1 });
  }

  private visit(pass: Kernel, k: number): void {
    const { starts } = this;
    const rowBytes = 4 * this.Z.rows;
    pass(starts[k] * rowBytes, (starts[k + 1] - starts[k]) * rowBytes, k * rowBytes, -this.alpha[k]);
  }

  private gather({ dim, points }: Examples, batch: Int32Array): void {
    const z = this.Z.data;
    for (let i = 0, at = 0; i < batch.length; i++) {
      for (let j = batch[i] * dim; j < (batch[i] + 1) * dim; j++) z[at++] = points[j];
      z[at++] = -1;
    }
  }

  /** Sets each point's ∂loss/∂log q, and replaces q's score by ∂loss/∂score. */
  private compare(examples: Examples, batch: Int32Array, { reverse, fisher, energy }: LossWeights): void {
    const { dim, scores, weight, logShift, logTarget, scoreWeight } = examples;
    const { logQ, lambda } = this.arrays;
    const { masses } = this;
    const v = this.V.data;
    let top = -Infinity;
    let totalP = Number.MIN_VALUE;
    let totalQ = 0;
    let totalExcess = 0;
    for (let i = 0; i < batch.length; i++) {
      masses[i] = logQ[i] + logShift[batch[i]];
      if (masses[i] > top) top = masses[i];
      totalP += weight[batch[i]];
    }
    for (let i = 0; i < batch.length; i++) {
      masses[i] = Math.exp(masses[i] - top);
      totalQ += masses[i];
      totalExcess += masses[i] * (logQ[i] - logTarget[batch[i]]);
    }
    for (let i = 0; i < batch.length; i++) {
      const P = weight[batch[i]] / totalP;
      const excess = logQ[i] - logTarget[batch[i]] - totalExcess / totalQ;
      lambda[i] = flushed((masses[i] / totalQ) * (1 + reverse * excess) - (1 + energy) * P);
      const first = i * (dim + 1);
      let error = 0;
      for (let j = 0; j < dim; j++) {
        const difference = v[first + j] - scores[batch[i] * dim + j];
        v[first + j] = difference;
        error += difference * difference;
      }
      const worth = scoreWeight[batch[i]];
      const slope = flushed((2 * fisher * P * worth) / Math.sqrt(1 + (worth * error) / (HUBER * dim)));
      for (let j = 0; j < dim; j++) v[first + j] *= slope;
      v[first + dim] = 0;
    }
  }
}

/** Zero in place of a value whose products would be subnormal, which processors multiply slowly. */
function flushed(value: number): number {
  return Math.abs(value) < 1e-15 ? 0 : value;
}

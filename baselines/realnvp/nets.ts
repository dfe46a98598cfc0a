import { gemm } from "../../numerics/linear-algebra/blas.ts";
import { floatBlock } from "../../numerics/linear-algebra/matrix.ts";
import { f32x4, i32, loop, times, v128 } from "../../numerics/wasm/code.ts";
import { type Heap, kernel } from "../../numerics/wasm/module.ts";
import type { LayerShape } from "./shape.ts";

// Plain form of these kernels: `plainFlow` in test/support/plain-flow.ts.

/** The arrays of one layer's two nets. Batches have a row a coordinate and a column a point. */
export interface NetArrays {
  weights: Float32Array;
  weightGradient: Float32Array;
  /** The kept coordinates, then a row of ones for the biases. */
  input: Float32Array;
  inputGradient: Float32Array;
  /** The scale net's outputs, then the shift net's, without their biases. Going backward, the gradient in them. */
  output: Float32Array;
}

/** One layer's scale net and shift net, each with one hidden layer of ReLUs. */
export interface Nets {
  forward(): void;
  /** After `forward`: adds to `inputGradient`. */
  backwardToInput(): void;
  /** The same, and writes `weightGradient` up to the output biases. */
  backward(): void;
}

/** Compiles what layers of one shape share, for batches of `width` columns, and returns a maker of their nets. */
export type NetBuilder = (heap: Heap, shape: LayerShape, width: number) => (arrays: NetArrays) => Nets;

const ADD_TRANSPOSED = { transposeA: true, beta: 1 };

/** Nets as sgemm calls, with SIMD passes for the ReLU. It takes `2 × hidden × width` floats a layer, and once more. */
export const gemmNets: NetBuilder = (heap, { kept, moved, hidden, outputWeights }, width) => {
  const bytes = 4 * hidden * width;
  const { rectify, mask } = heap.compile({
    rectify: kernel(["i32"], (declare, units) => {
      const at = declare("i32");
      const here = i32.add(units, at);
      const pass = times(4, (i) => v128.store(here, 16 * i, f32x4.max(v128.load(here, 16 * i), f32x4.of(0))));
      return loop(at, 2 * bytes, 64, pass);
    }),
    mask: kernel(["i32", "i32"], (declare, units, slopes) => {
      const at = declare("i32");
      const pass = times(4, (i) => {
        const active = f32x4.greater(v128.load(i32.add(units, at), 16 * i), f32x4.of(0));
        return v128.store(i32.add(slopes, at), 16 * i, v128.and(v128.load(i32.add(slopes, at), 16 * i), active));
      });
      return loop(at, 2 * bytes, 64, pass);
    }),
  });
  const dH = floatBlock(heap.float32(2 * hidden * width), 0, 2 * hidden, width);

  return (arrays) => {
    const H = floatBlock(heap.float32(2 * hidden * width), 0, 2 * hidden, width);
    const [X, dX] = [arrays.input, arrays.inputGradient].map((data) => floatBlock(data, 0, kept + 1, width));
    const [W, dW] = [arrays.weights, arrays.weightGradient].map((data) => floatBlock(data, 0, 2 * hidden, kept + 1));
    const heads = times(2, (net) => ({
      units: floatBlock(H.data, net * hidden * width, hidden, width),
      slopes: floatBlock(dH.data, net * hidden * width, hidden, width),
      V: floatBlock(arrays.weights, outputWeights + net * moved * hidden, moved, hidden),
      dV: floatBlock(arrays.weightGradient, outputWeights + net * moved * hidden, moved, hidden),
      out: floatBlock(arrays.output, net * moved * width, moved, width),
    }));
    const backwardToInput = (): void => {
      for (const { slopes, V, out } of heads) gemm(slopes, V, out, { transposeA: true });
      mask(H.data.byteOffset, dH.data.byteOffset);
      gemm(dX, W, dH, ADD_TRANSPOSED);
    };
    return {
      forward() {
        gemm(H, W, X);
        rectify(H.data.byteOffset);
        for (const { out, V, units } of heads) gemm(out, V, units);
      },
      backwardToInput,
      backward() {
        backwardToInput();
        gemm(dW, dH, X, { transposeB: true });
        for (const { dV, out, units } of heads) gemm(dV, out, units, { transposeB: true });
      },
    };
  };
};

import { type Code, f32x4, i32, loop, times, v128 } from "../../numerics/wasm/code.ts";
import { storeSum } from "../../numerics/wasm/elementary.ts";
import { type KernelSource, kernel } from "../../numerics/wasm/module.ts";
import type { NetBuilder } from "./nets.ts";
import type { LayerShape } from "./shape.ts";

// Plain form of these kernels: `plainFlow` in test/support/plain-flow.ts.

const { add, mul, of, loadSplat } = f32x4;

/** Where hidden unit `unit / 4` of net 0 or 1 has its weights, as an address and an offset from it. */
function unitWeights({ kept, moved, hidden, outputWeights }: LayerShape, net: number, weights: Code, unit: Code) {
  return {
    /** Input `kept` is the bias. */
    input: (k: number): [Code, number] => [
      i32.add(weights, i32.mul(unit, kept + 1)),
      4 * (net * hidden * (kept + 1) + k),
    ],
    output: (m: number): [Code, number] => [i32.add(weights, unit), 4 * (outputWeights + (net * moved + m) * hidden)],
  };
}

/** A few vectors of points at a time pass through every unit, while their outputs stay in registers. */
function forwardKernel(shape: LayerShape, width: number): KernelSource {
  const { kept, moved, hidden } = shape;
  const vectors = moved <= 2 ? 4 : 2;
  return kernel(["i32", "i32", "i32"], (declare, weights, input, output) => {
    const [column, unit, weight] = [declare("i32"), declare("i32"), declare("v128")];
    const levels = times(vectors, () => declare("v128"));
    const totals = times(moved, () => times(vectors, () => declare("v128")));
    const cell = (row: number, vector: number): number => 4 * width * row + 16 * vector;
    return times(2, (net) => {
      const at = unitWeights(shape, net, weights, unit);
      const throughUnit = [
        weight.set(loadSplat(...at.input(kept))),
        levels.map((level) => level.set(weight)),
        times(kept, (k) => [
          weight.set(loadSplat(...at.input(k))),
          levels.map((level, v) => level.set(add(level, mul(weight, v128.load(i32.add(input, column), cell(k, v)))))),
        ]),
        levels.map((level) => level.set(f32x4.max(level, of(0)))),
        totals.map((row, m) => [
          weight.set(loadSplat(...at.output(m))),
          row.map((total, v) => total.set(add(total, mul(weight, levels[v])))),
        ]),
      ];
      return loop(column, 4 * width, 16 * vectors, [
        totals.flat().map((total) => total.set(of(0))),
        loop(unit, 4 * hidden, 4, throughUnit),
        totals.map((row, m) =>
          row.map((total, v) => v128.store(i32.add(output, column), cell(net * moved + m, v), total)),
        ),
      ]);
    });
  });
}

/** One unit at a time meets every point, while the gradients of its weights stay in registers. */
function backwardKernel(shape: LayerShape, width: number, toWeights: boolean): KernelSource {
  const { kept, moved, hidden } = shape;
  return kernel(["i32", "i32", "i32", "i32", "i32"], (declare, weights, input, output, inputGradient, gradient) => {
    const [column, unit] = times(2, () => declare("i32"));
    const vectors = (count: number) => times(count, () => declare("v128"));
    const [level, slope, active] = vectors(3);
    const [w, dw, v, dv] = [vectors(kept + 1), vectors(kept + 1), vectors(moved), vectors(moved)];
    return times(2, (net) => {
      const at = unitWeights(shape, net, weights, unit);
      const to = unitWeights(shape, net, gradient, unit);
      const meetPoints = times(4, (vector) => {
        const cell = (array: Code, row: number): [Code, number] => [
          i32.add(array, column),
          4 * width * row + 16 * vector,
        ];
        const x = (k: number): Code => v128.load(...cell(input, k));
        const dOut = (m: number): Code => v128.load(...cell(output, net * moved + m));
        const gather = [
          level.set(v128.and(level, active)),
          dv.map((total, m) => total.set(add(total, mul(level, dOut(m))))),
          dw.map((total, k) => total.set(add(total, k < kept ? mul(slope, x(k)) : slope))),
        ];
        return [
          level.set(times(kept, (k) => mul(w[k], x(k))).reduce(add, w[kept])),
          active.set(f32x4.greater(level, of(0))),
          slope.set(v128.and(times(moved, (m) => mul(v[m], dOut(m))).reduce(add), active)),
          toWeights ? gather : [],
          times(kept, (k) =>
            v128.store(...cell(inputGradient, k), add(v128.load(...cell(inputGradient, k)), mul(slope, w[k]))),
          ),
        ];
      });
      const store = [
        dw.map((total, k) => storeSum(...to.input(k), total)),
        dv.map((total, m) => storeSum(...to.output(m), total)),
      ];
      return loop(unit, 4 * hidden, 4, [
        w.map((weight, k) => weight.set(loadSplat(...at.input(k)))),
        v.map((weight, m) => weight.set(loadSplat(...at.output(m)))),
        [...dw, ...dv].map((total) => total.set(of(0))),
        loop(column, 4 * width, 64, meetPoints),
        toWeights ? store : [],
      ]);
    });
  });
}

/**
 * Nets for few coordinates, where sgemm would spend its time packing. Hidden units never reach memory: going backward
 * they are computed again.
 */
export const fusedNets: NetBuilder = (heap, shape, width) => {
  const kernels = heap.compile({
    forward: forwardKernel(shape, width),
    backwardToInput: backwardKernel(shape, width, false),
    backward: backwardKernel(shape, width, true),
  });
  return ({ weights, input, output, inputGradient, weightGradient }) => {
    const addresses = [weights, input, output, inputGradient, weightGradient].map((array) => array.byteOffset);
    return {
      forward: () => kernels.forward(...addresses),
      backwardToInput: () => kernels.backwardToInput(...addresses),
      backward: () => kernels.backward(...addresses),
    };
  };
};

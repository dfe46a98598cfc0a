import type { AdamSettings, Optimiser } from "../optimisers/adam.ts";
import { type Code, f32x4, i32, loop, times, v128 } from "./code.ts";
import { storeSum } from "./elementary.ts";
import { type Heap, kernel } from "./module.ts";

const { add, sub, mul, div, sqrt, splat, of } = f32x4;

/** The moments of a dead unit's weights decay towards subnormal numbers, which are slow. This holds them above. */
const FLOOR = 1e-30;

/**
 * Adam in float32 SIMD over two arrays of `heap`, whose length is a multiple of 16. It takes three more as long.
 * Plain form: numerics/optimisers/adam.ts.
 */
export function simdAdam(
  heap: Heap,
  { parameters, gradient }: Record<"parameters" | "gradient", Float32Array>,
  { beta1, beta2, epsilon }: AdamSettings,
): Optimiser<Float32Array> {
  const [first, second, average] = times(3, () => heap.float32(parameters.length));
  const squares = heap.float32(1);
  const bytes = parameters.byteLength;
  const read = (array: Float32Array, at: Code): Code => v128.load(at, array.byteOffset);
  const write = (array: Float32Array, at: Code, value: Code): Code => v128.store(at, array.byteOffset, value);

  const kernels = heap.compile({
    step: kernel(["f32", "f32", "f32"], (declare, stride, unbias, scale) => {
      const at = declare("i32");
      const [g, m, v] = times(3, () => declare("v128"));
      const moving = (array: Float32Array, beta: number, fresh: Code): Code =>
        add(add(mul(read(array, at), of(beta)), mul(fresh, of(1 - beta))), of(FLOOR));
      const change = div(mul(splat(stride), m), add(sqrt(mul(splat(unbias), v)), of(epsilon)));
      return loop(at, bytes, 16, [
        g.set(mul(splat(scale), read(gradient, at))),
        m.set(moving(first, beta1, g)),
        v.set(moving(second, beta2, mul(g, g))),
        write(first, at, m),
        write(second, at, v),
        write(parameters, at, sub(read(parameters, at), change)),
      ]);
    }),
    sumSquares: kernel([], (declare) => {
      const [at, g] = [declare("i32"), declare("v128")];
      const totals = times(4, () => declare("v128"));
      const gather = totals.map((total, i) => [
        g.set(v128.load(at, gradient.byteOffset + 16 * i)),
        total.set(add(total, mul(g, g))),
      ]);
      return [
        loop(at, bytes, 64, gather),
        g.set(add(add(totals[0], totals[1]), add(totals[2], totals[3]))),
        storeSum(i32.of(0), squares.byteOffset, g),
      ];
    }),
    blend: kernel(["f32"], (declare, share) => {
      const at = declare("i32");
      const gap = sub(read(parameters, at), read(average, at));
      return loop(at, bytes, 16, write(average, at, add(read(average, at), mul(splat(share), gap))));
    }),
  });

  return {
    parameters,
    gradient,
    average,
    first,
    second,
    gradientNorm() {
      kernels.sumSquares();
      return Math.sqrt(squares[0]);
    },
    step: (t, rate, scale) => kernels.step(rate / (1 - beta1 ** t), 1 / (1 - beta2 ** t), scale),
    blend: kernels.blend,
  };
}

import { type Code, f32x4, i32, i64x2, loop, times, type Variable, v128 } from "../../numerics/wasm/code.ts";
import { type Heap, type Kernel, kernel } from "../../numerics/wasm/module.ts";

const { add, sub, mul, div } = f32x4;

/** Each has a column a point of the batch, and lives on one heap. */
export interface LossArrays {
  /** A row for each row of the stacked factors: y = Uz − b. */
  y: Float32Array;
  /** −2αy/s, where s = 1 + ‖y‖². The score is Uᵀw. */
  w: Float32Array;
  /** Uv on the way in, where v = ∂loss/∂score; ∂loss/∂y on the way out. */
  h: Float32Array;
  /** A row an expert: 2/s, and log s. */
  pulls: Float32Array;
  logs: Float32Array;
  /** One row each: log q, and ∂loss/∂log q. */
  logQ: Float32Array;
  lambda: Float32Array;
  /** Four partial sums of ∂loss/∂α for the expert last visited. */
  byAlpha: Float32Array;
}

/**
 * The elementwise passes of the loss, for one expert and four points at a time. Both take the byte offset of the
 * expert's first row, the bytes in its rows, the byte offset of its row in `pulls`, and −α. For one point,
 *
 *   forward:   s = 1 + ‖y‖²;  log q −= α log s;  w = −2αy/s
 *   backward:  c = 2yᵀh/s;  ∂loss/∂α −= c + λ log s;  h = (λ − c)w − 2αh/s
 *
 * Plain form: `plainLoss` in test/poe/learned/loss.test.ts. docs/kernels.md shows how to change either.
 */
export function compileLossKernels(heap: Heap, arrays: LossArrays): Record<"forward" | "backward", Kernel> {
  const { y, w, h, pulls, logs, logQ, lambda, byAlpha } = arrays;
  const rowBytes = logQ.byteLength;
  // V8 rebuilds a literal vector at every use, which is slower than loading it.
  const constants = heap.float32(16);
  let used = 0;
  const of = (constant: number): Code => {
    constants[used] = constant;
    return f32x4.loadSplat(i32.of(0), constants.byteOffset + 4 * used++);
  };
  const read = (array: Float32Array, at: Code): Code => v128.load(at, array.byteOffset);
  const write = (array: Float32Array, at: Code, value: Code): Code => v128.store(at, array.byteOffset, value);
  const overRows = (r: Variable, at: Variable, first: Code, bytes: Code, ...body: Code[]): Code =>
    loop(r, bytes, rowBytes, at.set(i32.add(first, r)), body);

  const forward = kernel(["i32", "i32", "i32", "f32"], (declare, first, bytes, slot, minusAlpha) => {
    const [point, r, at] = times(3, () => declare("i32"));
    const [s, value, weight, power, t] = times(5, () => declare("v128"));
    const rows = (...body: Code[]): Code => overRows(r, at, i32.add(first, point), bytes, body);
    const own = i32.add(slot, point);
    const denominators = [
      s.set(of(1)),
      rows(value.set(read(y, at)), s.set(add(s, mul(value, value)))),
      write(logs, own, s),
      s.set(div(of(2), s)),
      write(pulls, own, s),
      s.set(mul(s, weight)),
      rows(write(w, at, mul(s, read(y, at)))),
    ];
    // log s = k log 2 + 2 atanh t, where 2ᵏ is the power of two nearest to s. Its mantissa is zero, so the wide shift
    // moves no bits between lanes.
    const k = sub(v128.xor(i64x2.shiftRight(power, 23), of(2 ** 23)), of(2 ** 23 + 127));
    const logarithms = [
      s.set(read(logs, own)),
      power.set(v128.and(mul(s, of(Math.SQRT2)), of(Infinity))),
      t.set(div(sub(s, power), add(s, power))),
      s.set(mul(t, t)),
      value.set([2 / 7, 2 / 5, 2 / 3, 2].map(of).reduce((total, term) => add(mul(total, s), term))),
      value.set(add(mul(k, of(Math.LN2)), mul(t, value))),
      write(logs, own, value),
      write(logQ, point, add(read(logQ, point), mul(weight, value))),
    ];
    return [
      weight.set(f32x4.splat(minusAlpha)),
      [denominators, logarithms].map((pass) => loop(point, rowBytes, 16, pass)),
    ];
  });

  const backward = kernel(["i32", "i32", "i32", "f32"], (declare, first, bytes, slot, minusAlpha) => {
    const [point, r, at] = times(3, () => declare("i32"));
    const [along, pull, weight, total] = times(4, () => declare("v128"));
    const rows = (...body: Code[]): Code => overRows(r, at, i32.add(first, point), bytes, body);
    const own = i32.add(slot, point);
    const gradients = [
      along.set(v128.xor(along, along)),
      rows(along.set(add(along, mul(read(y, at), read(h, at))))),
      pull.set(read(pulls, own)),
      along.set(mul(along, pull)),
      total.set(sub(total, add(along, mul(read(lambda, point), read(logs, own))))),
      along.set(sub(read(lambda, point), along)),
      pull.set(mul(pull, weight)),
      rows(write(h, at, add(mul(along, read(w, at)), mul(pull, read(h, at))))),
    ];
    return [
      weight.set(f32x4.splat(minusAlpha)),
      loop(point, rowBytes, 16, gradients),
      write(byAlpha, i32.of(0), total),
    ];
  });

  return heap.compile({ forward, backward });
}

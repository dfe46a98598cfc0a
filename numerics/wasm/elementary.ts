import { type Code, f32x4, i32x4, type Variable, v128 } from "./code.ts";
import type { Declare } from "./module.ts";

// Plain forms: `Math.exp` and `Math.tanh`, as test/numerics/wasm/kernels.test.ts checks.

const { add, sub, mul, div, min, max, of } = f32x4;

/** Adding this to a float32 rounds it to an integer, which is then left in the low bits. */
const ROUNDER = 1.5 * 2 ** 23;
/** log 2 in two parts, the first short enough for its multiples to be exact. */
const LOG_TWO_HIGH = 0.693359375;

/** eˣ in four lanes, for |x| < 87, to a relative 3e-7: 2ⁿ times the Taylor series of the remainder. */
export function exp(declare: Declare, value: Code): Code {
  const [x, rounded, n] = [declare("v128"), declare("v128"), declare("v128")];
  const series = [720, 120, 24, 6, 2, 1, 1].map((factorial) => of(1 / factorial));
  return [
    x.set(value),
    rounded.set(add(mul(x, of(Math.LOG2E)), of(ROUNDER))),
    n.set(sub(rounded, of(ROUNDER))),
    x.set(sub(sub(x, mul(n, of(LOG_TWO_HIGH))), mul(n, of(Math.LN2 - LOG_TWO_HIGH)))),
    mul(
      series.reduce((total, term) => add(mul(total, x), term)),
      i32x4.add(i32x4.shiftLeft(rounded, 23), of(1)),
    ),
  ];
}

/** tanh in four lanes, to an absolute 3e-7. */
export function tanh(declare: Declare, value: Code): Code {
  const doubled = mul(max(min(value, of(10)), of(-10)), of(2));
  return sub(of(1), div(of(2), add(exp(declare, doubled), of(1))));
}

/** Stores the sum of the four lanes of `total`, which it overwrites. */
export function storeSum(address: Code, offset: number, total: Variable): Code {
  const fold = (lanes: number[]): Code => add(total, v128.shuffle(total, total, lanes));
  return [total.set(fold([2, 3, 0, 1])), f32x4.storeFirst(address, offset, fold([1, 0, 3, 2]))];
}

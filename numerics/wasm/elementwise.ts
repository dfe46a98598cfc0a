import { type Code, f32x4, f64x2, i32, i64x2, loop, times, v128 } from "./code.ts";
import { Doubles, MANTISSA_BITS, ROUNDER } from "./doubles.ts";
import { exp } from "./elementary.ts";
import { type Declare, type Heap, type KernelSource, kernel } from "./module.ts";

/** Where an array lies, which a kernel may learn only when it is called. */
export interface Place {
  readonly byteOffset: number | Code;
}

/** A constant, an array of the heap, or an expression. */
export type Operand = number | Place | Code;

/** What the body of an elementwise kernel is written in. `name` evaluates an expression once, for several uses. */
export interface Arithmetic {
  add(...terms: Operand[]): Code;
  sub(first: Operand, ...rest: Operand[]): Code;
  mul(...factors: Operand[]): Code;
  div(a: Operand, b: Operand): Code;
  max(a: Operand, b: Operand): Code;
  sqrt(a: Operand): Code;
  name(value: Operand): Code;
  write(array: Place, value: Operand): void;
}

type LaneOperations = Pick<typeof f64x2, "of" | "add" | "sub" | "mul" | "div" | "max" | "sqrt">;

function eachElement(
  lanes: LaneOperations,
  declare: Declare,
  bytes: Code,
  body: (arithmetic: Arithmetic) => void,
): Code {
  const at = declare("i32");
  const statements: Code[] = [];
  const addressOf = ({ byteOffset }: Place): [Code, number] =>
    typeof byteOffset === "number" ? [at, byteOffset] : [i32.add(byteOffset, at), 0];
  const code = (value: Operand): Code => {
    if (typeof value === "number") return lanes.of(value);
    return "byteOffset" in value ? v128.load(...addressOf(value)) : value;
  };
  const fold =
    (operation: (a: Code, b: Code) => Code) =>
    (...operands: Operand[]): Code =>
      operands.map(code).reduce((total, next) => operation(total, next));
  body({
    add: fold(lanes.add),
    sub: fold(lanes.sub),
    mul: fold(lanes.mul),
    div: fold(lanes.div),
    max: fold(lanes.max),
    sqrt: (value) => lanes.sqrt(code(value)),
    name(value) {
      const variable = declare("v128");
      statements.push(variable.set(code(value)));
      return variable;
    },
    write: (array, value) => void statements.push(v128.store(...addressOf(array), code(value))),
  });
  return loop(at, bytes, 16, statements);
}

/**
 * A kernel that runs `body` at each element of some arrays of doubles, two at a time. Its parameter is the number of
 * bytes to visit, so an array of odd length needs one spare element. It takes 1 KB of the heap.
 */
export function elementwise(heap: Heap, body: (arithmetic: Arithmetic) => void): KernelSource {
  return kernel(["i32"], (declare, bytes) =>
    eachElement({ ...f64x2, of: new Doubles(heap, declare).of }, declare, bytes, body),
  );
}

export type FloatArithmetic = Arithmetic & { exp(value: Code): Code };

/**
 * Compiles `body` for arrays of floats, four at a time. The result binds it to any arrays of the heap, whose length is
 * that of the first in `names`, and a multiple of four.
 */
export function elementwiseFloats<Name extends string>(
  heap: Heap,
  names: readonly Name[],
  body: (arithmetic: FloatArithmetic, arrays: Record<Name, Place>) => void,
): (arrays: Record<Name, Float32Array>) => () => void {
  const { run } = heap.compile({
    run: kernel(
      times(1 + names.length, () => "i32"),
      (declare, bytes, ...addresses) => {
        const places = Object.fromEntries(names.map((name, k): [Name, Place] => [name, { byteOffset: addresses[k] }]));
        return eachElement(f32x4, declare, bytes, (arithmetic) =>
          body({ ...arithmetic, exp: (value) => exp(declare, value) }, places as Record<Name, Place>),
        );
      },
    ),
  });
  return (arrays) => run.bind(undefined, arrays[names[0]].byteLength, ...names.map((name) => arrays[name].byteOffset));
}

/** Past this, 2ᵏ would overflow. */
export const LARGEST_EXPONENT = 700;

const factorial = (n: number): number => (n === 0 ? 1 : n * factorial(n - 1));
const [COSH, SINH] = [0, 1].map((odd) => times(7, (n) => 1 / factorial(2 * n + odd)));

/** A kernel of (out, x, bytes), each array given by its byte offset. */
function unary(write: (declare: Declare, x: Code) => Code): KernelSource {
  return kernel(["i32", "i32", "i32"], (declare, out, x, bytes) => {
    const at = declare("i32");
    return loop(at, bytes, 16, v128.store(i32.add(out, at), 0, write(declare, v128.load(i32.add(x, at)))));
  });
}

/**
 * Kernels for any arrays of a heap: exp(out, x, bytes) and log(out, x, bytes) for positive x, multiply(out, a, b, bytes)
 * and addScaled(out, x, scale, bytes). Plain forms: `Math.exp`, `Math.log` and vector.ts.
 */
export function arrayKernels(heap: Heap): Record<"exp" | "log" | "multiply" | "addScaled", KernelSource> {
  const { add, sub, mul, min, max, splat } = f64x2;
  return {
    // eˣ = 2ᵏ (cosh s + sinh s), where x = k log 2 + s.
    exp: unary((declare, value) => {
      const doubles = new Doubles(heap, declare);
      const { of } = doubles;
      const [s, power] = times(2, () => declare("v128"));
      return [
        s.set(max(min(value, of(LARGEST_EXPONENT)), of(-LARGEST_EXPONENT))),
        power.set(add(mul(s, of(Math.LOG2E)), of(ROUNDER))),
        s.set(sub(s, mul(sub(power, of(ROUNDER)), of(Math.LN2)))),
        doubles.raise(s),
        mul(add(doubles.series(COSH), mul(s, doubles.series(SINH))), i64x2.shiftLeft(power, MANTISSA_BITS)),
      ];
    }),
    log: unary((declare, value) => {
      const doubles = new Doubles(heap, declare);
      const [x, power, s] = times(3, () => declare("v128"));
      const reduced = doubles.reduceForLog(x, power);
      return [x.set(value), reduced.prepare, s.set(reduced.s), doubles.finishLog(reduced.whole, s)];
    }),
    multiply: kernel(["i32", "i32", "i32", "i32"], (declare, out, a, b, bytes) => {
      const at = declare("i32");
      const read = (array: Code): Code => v128.load(i32.add(array, at));
      return loop(at, bytes, 16, v128.store(i32.add(out, at), 0, mul(read(a), read(b))));
    }),
    addScaled: kernel(["i32", "i32", "f64", "i32"], (declare, out, x, scale, bytes) => {
      const [at, factor] = [declare("i32"), declare("v128")];
      const read = (array: Code): Code => v128.load(i32.add(array, at));
      const step = v128.store(i32.add(out, at), 0, add(read(out), mul(factor, read(x))));
      return [factor.set(splat(scale)), loop(at, bytes, 16, step)];
    }),
  };
}

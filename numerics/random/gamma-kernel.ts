import { type Code, f32x4, i32, i32x4, loop, times, type Variable, v128 } from "../wasm/code.ts";
import { type Declare, Heap, kernel } from "../wasm/module.ts";
import type { Random } from "./random.ts";

/** The most proposals of one call. */
export const PROPOSALS = 1024;
/** A draw whose log is below this is returned as zero, since single precision ends near it. */
const LEAST_LOG = -80;

const { add, sub, mul, div, of } = f32x4;
const SIMD = 0xfd;
const or = (a: Code, b: Code): Code => [a, b, SIMD, 80];
const xor = (a: Code, b: Code): Code => [a, b, SIMD, 81];
const select = (mask: Code, yes: Code, no: Code): Code => [yes, no, mask, SIMD, 82];
const shiftRight = (a: Code, bits: number, signed: boolean): Code => [a, i32.of(bits), SIMD, signed ? 172 : 173, 1];
const subtractBits = (a: Code, b: Code): Code => [a, b, SIMD, 177, 1];
const toFloat = (a: Code): Code => [a, SIMD, 250, 1];

/** c₀ + c₁x + c₂x² + … */
function polynomial(x: Code, [first, ...rest]: number[]): Code {
  return rest.length === 0 ? of(first) : add(of(first), mul(x, polynomial(x, rest)));
}

/** Splits x into 2ᵉm with m within √2 of 1, and sums the series of 2 atanh((m − 1)/(m + 1)). */
function log(declare: Declare, x: Code): Code {
  const [m, e, s, square] = times(4, () => declare("v128"));
  return [
    m.set(x),
    e.set(shiftRight(subtractBits(m, of(Math.SQRT1_2)), 23, true)),
    m.set(subtractBits(m, i32x4.shiftLeft(e, 23))),
    s.set(div(sub(m, of(1)), add(m, of(1)))),
    square.set(mul(s, s)),
    add(mul(toFloat(e), of(Math.LN2)), mul(s, polynomial(square, [2, 2 / 3, 2 / 5, 2 / 7]))),
  ];
}

/** For x from LEAST_LOG to 0. Adding 1.5 × 2²³ rounds x / ln 2 to a whole number, and leaves that in the low bits. */
function exp(declare: Declare, x: Variable): Code {
  const [rounded, rest] = times(2, () => declare("v128"));
  const shifter = of(1.5 * 2 ** 23);
  return [
    rounded.set(add(mul(x, of(Math.LOG2E)), shifter)),
    rest.set(sub(x, mul(sub(rounded, shifter), of(Math.LN2)))),
    i32x4.add(polynomial(rest, [1, 1, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720]), i32x4.shiftLeft(rounded, 23)),
  ];
}

/** Logs of uniforms, from four streams of xoshiro128+. */
const logUniforms = kernel(["i32", "i32", "i32"], (declare, state, out, bytes) => {
  const at = declare("i32");
  const s = times(4, () => declare("v128"));
  const shifted = declare("v128");
  const uniform = mul(add(toFloat(shiftRight(i32x4.add(s[0], s[3]), 9, false)), of(0.5)), of(2 ** -23));
  const advance = [
    shifted.set(i32x4.shiftLeft(s[1], 9)),
    s[2].set(xor(s[2], s[0])),
    s[3].set(xor(s[3], s[1])),
    s[1].set(xor(s[1], s[2])),
    s[0].set(xor(s[0], s[3])),
    s[2].set(xor(s[2], shifted)),
    s[3].set(or(i32x4.shiftLeft(s[3], 11), shiftRight(s[3], 21, false))),
  ];
  return [
    s.map((word, i) => word.set(v128.load(state, 16 * i))),
    loop(at, bytes, 16, v128.store(i32.add(out, at), 0, log(declare, uniform)), advance),
    s.map((word, i) => v128.store(state, 16 * i, word)),
  ];
});

/**
 * Kundu and Gupta's envelope: with b = U^(1/a), x = −log(1 − b) is accepted with probability (b/x)^(1−a), which is at
 * least 0.88 on average. It has no branches. Three short passes overlap better in the processor than one long one.
 */
const propose = kernel(
  ["i32", "i32", "i32", "f32", "f32"],
  (declare, draws, tests, bytes, inverseShape, complement) => {
    const at = declare("i32");
    const [logB, b, x] = times(3, () => declare("v128"));
    const [draw, test] = [i32.add(draws, at), i32.add(tests, at)];
    const RATIOS = 4 * PROPOSALS;
    const power = [
      logB.set(f32x4.max(mul(v128.load(draw), f32x4.splat(inverseShape)), of(LEAST_LOG))),
      v128.store(draw, 0, v128.and(f32x4.greater(logB, of(LEAST_LOG)), exp(declare, logB))),
    ];
    // x/b, by its series where 1 − b would lose b's digits.
    const invert = [
      b.set(v128.load(draw)),
      x.set(div(log(declare, sub(of(1), b)), sub(of(0), b))),
      x.set(select(f32x4.greater(b, of(0.03)), x, polynomial(b, [1, 1 / 2, 1 / 3, 1 / 4]))),
      v128.store(draw, RATIOS, x),
    ];
    const judge = [
      x.set(v128.load(draw, RATIOS)),
      b.set(f32x4.greater(add(v128.load(test), mul(f32x4.splat(complement), log(declare, x))), of(0))),
      v128.store(draw, 0, select(b, of(-1), mul(x, v128.load(draw)))),
    ];
    return [power, invert, judge].map((pass) => loop(at, bytes, 16, pass));
  },
);

/**
 * Gamma draws of shape at most one, four at a time in single precision. Plain form: `Random.gamma` draws the same
 * distribution another way, and test/numerics/random/gamma-rows.test.ts checks these against its distribution function.
 */
export class SmallGammas {
  private readonly heap = new Heap(16 * PROPOSALS);
  private readonly kernels = this.heap.compile({ logUniforms, propose });
  private readonly state = new Int32Array(this.heap.float32(16).buffer, 0, 16);
  private readonly tests = this.heap.float32(PROPOSALS);
  /** The draws, then their ratios x/b. */
  private readonly draws = this.heap.float32(2 * PROPOSALS);

  seed(rng: Random): void {
    for (let i = 0; i < this.state.length; i++) this.state[i] = rng.bits();
  }

  /** The first `count` values are logs of uniforms. The next call overwrites them. */
  logUniforms(count: number): Float32Array {
    this.kernels.logUniforms(this.state.byteOffset, this.tests.byteOffset, 4 * count);
    return this.tests;
  }

  /** The first `count` values are draws, or −1 where a proposal was rejected. The next call overwrites them. */
  propose(shape: number, count: number): Float32Array {
    const { kernels, state, draws } = this;
    kernels.logUniforms(state.byteOffset, draws.byteOffset, 4 * count);
    const tests = this.logUniforms(count);
    kernels.propose(draws.byteOffset, tests.byteOffset, 4 * count, Math.min(1 / shape, 1e30), 1 - shape);
    return draws;
  }
}

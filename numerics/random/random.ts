import { createHash } from "node:crypto";

// Marsaglia and Tsang's ziggurat: 128 layers of equal area under exp(−x²/2), the lowest with the tail beyond TAIL.
const LAYERS = 128;
const TAIL = 3.442619855899;
const LAYER_AREA = 9.91256303526217e-3;
const bell = (x: number): number => Math.exp(-0.5 * x * x);
const edges = new Float64Array(LAYERS + 1);
edges[0] = LAYER_AREA / bell(TAIL);
edges[1] = TAIL;
for (let i = 2; i < LAYERS; i++) edges[i] = Math.sqrt(-2 * Math.log(LAYER_AREA / edges[i - 1] + bell(edges[i - 1])));
const heights = edges.map(bell);

function scramble(word: number): number {
  const fivefold = Math.imul(word, 5);
  return Math.imul((fivefold << 7) | (fivefold >>> 25), 9);
}

/** A seeded stream of random numbers (xoshiro128**). A stream is named by a path of labels, and by nothing else. */
export class Random {
  private readonly path: readonly (string | number)[];
  private readonly state = new Int32Array(4);

  constructor(...path: (string | number)[]) {
    this.path = path;
    const digest = createHash("sha256").update(JSON.stringify(path)).digest();
    for (let i = 0; i < 4; i++) this.state[i] = digest.readInt32LE(4 * i);
  }

  /** An independent stream. The same labels give the same stream, however much of this one has been used. */
  split(...labels: (string | number)[]): Random {
    return new Random(...this.path, ...labels);
  }

  /** 32 random bits, as a signed integer. */
  bits(): number {
    const s = this.state;
    const s0 = s[0];
    const s1 = s[1];
    const s2 = s[2] ^ s0;
    const s3 = s[3] ^ s1;
    s[0] = s0 ^ s3;
    s[1] = s1 ^ s2;
    s[2] = s2 ^ (s1 << 9);
    s[3] = (s3 << 11) | (s3 >>> 21);
    return scramble(s1);
  }

  /** Uniform on the open interval from 0 to 1. */
  uniform(): number {
    return ((this.bits() >>> 6) * 2 ** 26 + (this.bits() >>> 6) + 0.5) * 2 ** -52;
  }

  /** Uniform on 0, 1, …, count − 1. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  normal(): number {
    const bits = this.bits();
    const layer = bits & (LAYERS - 1);
    const x = ((bits >> 7) + 0.5) * 2 ** -24 * edges[layer];
    return Math.abs(x) < edges[layer + 1] ? x : this.normalAtEdge(layer, x);
  }

  private normalAtEdge(layer: number, x: number): number {
    if (layer > 0) {
      const height = heights[layer] + this.uniform() * (heights[layer + 1] - heights[layer]);
      return height < bell(x) ? x : this.normal();
    }
    for (;;) {
      const beyond = -Math.log(this.uniform()) / TAIL;
      if (-2 * Math.log(this.uniform()) > beyond * beyond) return Math.sign(x) * (TAIL + beyond);
    }
  }

  /** Fills `out` with the draws that `normal` would give, at twice its speed: the state stays in registers. */
  normals(out: Float64Array): Float64Array {
    const { state } = this;
    for (let i = 0; i < out.length; i++) {
      let s0 = state[0];
      let s1 = state[1];
      let s2 = state[2];
      let s3 = state[3];
      let layer = 0;
      for (; i < out.length; i++) {
        const bits = scramble(s1);
        const shifted = s1 << 9;
        s2 ^= s0;
        s3 ^= s1;
        s0 ^= s3;
        s1 ^= s2;
        s2 ^= shifted;
        s3 = (s3 << 11) | (s3 >>> 21);
        layer = bits & (LAYERS - 1);
        const x = ((bits >> 7) + 0.5) * 2 ** -24 * edges[layer];
        out[i] = x;
        if (Math.abs(x) >= edges[layer + 1]) break;
      }
      state[0] = s0;
      state[1] = s1;
      state[2] = s2;
      state[3] = s3;
      if (i < out.length) out[i] = this.normalAtEdge(layer, out[i]);
    }
    return out;
  }

  /** Gamma of the given shape and rate 1, by Marsaglia and Tsang's method. It underflows to 0 for tiny shapes. */
  gamma(shape: number): number {
    if (shape < 1) return this.gamma(shape + 1) * Math.exp(Math.log(this.uniform()) / shape);
    if (!Number.isFinite(shape)) return shape;
    const d = shape - 1 / 3;
    const c = 1 / Math.sqrt(9 * d);
    for (;;) {
      const x = this.normal();
      const root = 1 + c * x;
      if (root <= 0) continue;
      const v = root * root * root;
      const u = this.uniform();
      if (u < 1 - 0.0331 * x * x * x * x || Math.log(u) < 0.5 * x * x + d * (1 - v + Math.log(v))) return d * v;
    }
  }

  /** The log of a gamma draw, finite for any positive shape. */
  logOfGamma(shape: number): number {
    if (shape >= 1) return Math.log(this.gamma(shape));
    return Math.log(this.gamma(shape + 1)) + Math.log(this.uniform()) / shape;
  }

  /** 0, 1, …, count − 1 in random order. */
  permutation(count: number): Int32Array {
    const order = new Int32Array(count);
    for (let i = 0; i < count; i++) {
      const j = this.integer(i + 1);
      order[i] = order[j];
      order[j] = i;
    }
    return order;
  }
}

import { LOG_TWO_PI } from "../../numerics/distributions/special.ts";
import type { Random } from "../../numerics/random/random.ts";
import { times } from "../../numerics/wasm/code.ts";
import { Heap, padded } from "../../numerics/wasm/module.ts";
import { type Coupling, couplings } from "./coupling.ts";
import { fusedNets } from "./fused-nets.ts";
import { gemmNets, type NetBuilder, type Nets } from "./nets.ts";
import { type FlowShape, layerShape, weightCount } from "./shape.ts";

/** Up to this dimension the fused nets are faster than sgemm. */
const FUSED_UP_TO = 12;
/** An engine's heap must stay under this. */
export const MOST_BYTES = 2 ** 30;

/** An upper bound on an engine's heap, with room for Adam's arrays. */
export function heapBytes(shape: FlowShape, capacity: number): number {
  const rows = (shape.layers + 4) * (2 * shape.hidden + 2 * shape.dim + 4);
  return 4 * (5 * padded(weightCount(shape)) + rows * padded(capacity)) + 1024;
}

/** The two halves of a batch: the first ⌊D/2⌋ coordinates, then the rest. A row is a coordinate. */
type Halves = readonly [Float32Array, Float32Array];

/**
 * Runs a RealNVP in float32 on batches of up to `capacity` points.
 *
 * A layer moves one half of the coordinates, so a batch's whole journey is a chain of halves u₀, u₁, u₂, …, in which
 * layer l reads uₗ₊₁ and turns uₗ into uₗ₊₂. Nothing is masked or copied, and the chain is all that the passes for
 * gradients need. Columns beyond the batch hold zeros at the start of each pass.
 */
export class FlowEngine {
  readonly heap: Heap;
  /** Padded with zeros to a multiple of 16. */
  readonly parameters: Float32Array;
  readonly gradient: Float32Array;
  private readonly dim: number;
  private readonly width: number;
  private readonly layers: { nets: Nets; coupling: Coupling }[];
  private readonly base: Halves;
  private readonly target: Halves;
  private readonly slopes: Halves;
  private readonly logDeterminant: Float32Array;
  private readonly logDeterminantSlope: Float32Array;

  constructor(shape: FlowShape, capacity: number, build: NetBuilder = shape.dim <= FUSED_UP_TO ? fusedNets : gemmNets) {
    const width = padded(capacity);
    const heap = new Heap(heapBytes(shape, capacity));
    const rows = (count: number): Float32Array => heap.float32(count * width);
    this.heap = heap;
    this.dim = shape.dim;
    this.width = width;
    this.parameters = heap.float32(padded(weightCount(shape)));
    this.gradient = heap.float32(this.parameters.length);
    this.logDeterminant = rows(1);
    this.logDeterminantSlope = rows(1);

    const sizes = times(2, (parity) => layerShape(shape, parity));
    const makers = sizes.map((size) => ({
      nets: build(heap, size, width),
      coupling: couplings(heap, size.moved, width),
    }));
    const half = (link: number): Float32Array => rows(sizes[link % 2].moved + 1).fill(1, -width);
    const chain = times(shape.layers + 2, half);
    const slopes = times(2, half);
    const output = rows(shape.dim + 1);
    const endingAt = (links: Float32Array[], last: number): Halves =>
      last % 2 === 1 ? [links[last], links[last - 1]] : [links[last - 1], links[last]];
    this.base = endingAt(chain, 1);
    this.target = endingAt(chain, shape.layers + 1);
    this.slopes = endingAt(slopes, 1);

    this.layers = times(shape.layers, (l) => {
      const { moved, outputBiases } = sizes[l % 2];
      const [weights, weightGradient] = [this.parameters, this.gradient].map((all) =>
        all.subarray(weightCount(shape, l)),
      );
      return {
        nets: makers[l % 2].nets({
          weights,
          weightGradient,
          input: chain[l + 1],
          inputGradient: slopes[(l + 1) % 2],
          output,
        }),
        coupling: makers[l % 2].coupling({
          output,
          biases: weights.subarray(outputBiases),
          biasGradient: weightGradient.subarray(outputBiases),
          y: chain[l],
          x: chain[l + 2],
          s: rows(moved),
          shrink: rows(moved),
          gradient: slopes[l % 2],
          logDeterminant: this.logDeterminant,
          logDeterminantSlope: this.logDeterminantSlope,
        }),
      };
    });
  }

  /** Fills `points` with draws. */
  draw(points: Float64Array, rng: Random): void {
    this.write(this.base, rng.normals(points));
    this.logDeterminant.fill(0);
    for (const { nets, coupling } of this.layers) {
      nets.forward();
      coupling.towardsTarget();
    }
    this.read(this.target, points);
  }

  /** Takes `points` back to the base, so that they stand as if they had been drawn. */
  invert(points: Float64Array): void {
    this.write(this.target, points);
    this.logDeterminant.fill(0);
    for (const { nets, coupling } of this.layers.toReversed()) {
      nets.forward();
      coupling.towardsBase();
    }
  }

  /** log q at the points last drawn or inverted. */
  logDensities(out: Float64Array): void {
    const { dim, width } = this;
    for (let i = 0; i < out.length; i++) out[i] = this.logDeterminant[i] - 0.5 * dim * LOG_TWO_PI;
    for (const half of this.base) {
      for (let row = 0; row < half.length - width; row += width) {
        for (let i = 0; i < out.length; i++) out[i] -= 0.5 * half[row + i] * half[row + i];
      }
    }
  }

  /** The gradient of log q at those points. */
  scores(out: Float64Array): void {
    this.base.forEach((half, h) => {
      const slopes = this.slopes[h];
      for (let i = 0; i < half.length; i++) slopes[i] = -half[i];
    });
    for (const { nets, coupling } of this.layers) {
      coupling.carryScore();
      nets.backwardToInput();
    }
    this.read(this.slopes, out);
  }

  /** Fills `gradient` for a loss with these slopes in the points last drawn, and in each one's log q. */
  backward(pointSlopes: Float64Array, logDensitySlopes: Float64Array): void {
    this.write(this.slopes, pointSlopes);
    this.logDeterminantSlope.fill(0).set(logDensitySlopes);
    for (const { nets, coupling } of this.layers.toReversed()) {
      coupling.carryLoss();
      nets.backward();
    }
  }

  private write(halves: Halves, points: Float64Array): void {
    const { dim, width } = this;
    const count = points.length / dim;
    for (let j = 0; j < dim; j++) {
      const half = halves[j < dim >> 1 ? 0 : 1];
      const row = (j < dim >> 1 ? j : j - (dim >> 1)) * width;
      for (let i = 0; i < count; i++) half[row + i] = points[i * dim + j];
      for (let i = count; i < width; i++) half[row + i] = 0;
    }
  }

  private read(halves: Halves, points: Float64Array): void {
    const { dim, width } = this;
    const count = points.length / dim;
    for (let j = 0; j < dim; j++) {
      const half = halves[j < dim >> 1 ? 0 : 1];
      const row = (j < dim >> 1 ? j : j - (dim >> 1)) * width;
      for (let i = 0; i < count; i++) points[i * dim + j] = half[row + i];
    }
  }
}

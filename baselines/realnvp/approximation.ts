import { z } from "zod";
import {
  type Approximation,
  NORMALISED,
  type Normaliser,
  type SavedApproximation,
} from "../../fitting/approximation.ts";
import { Gaussian } from "../../fitting/gaussian/gaussian.ts";
import { readWeights, writeWeights } from "../../fitting/saved-weights.ts";
import { allocateEvaluations, type Evaluations } from "../../models/target.ts";
import type { Random } from "../../numerics/random/random.ts";
import { InputError } from "../../platform/messages/input-error.ts";
import { FlowEngine } from "./engine.ts";
import { type FlowShape, weightCount } from "./shape.ts";

const savedFlow = z.object({
  version: z.literal(1),
  dim: z.int().min(2),
  layers: z.int().min(1),
  hidden: z.int().min(1),
  /** In the order that `LayerShape` describes. */
  weights: z.string(),
  frame: z.unknown().optional(),
});

/** Points that pass through the flow together. */
export const CHUNK = 128;

// A trace makes many approximations of one shape, and an engine is costly to make and to keep.
let shared: { key: string; engine: FlowEngine } | undefined;

/** A RealNVP with fixed weights, followed by the affine map of `frame` when it has one. */
export class Flow implements Approximation {
  readonly dim: number;
  private readonly shape: FlowShape;
  private readonly weights: Float32Array;
  private readonly frame?: Gaussian;

  constructor({ dim, layers, hidden }: FlowShape, weights: Float32Array, frame?: Gaussian) {
    this.dim = dim;
    this.shape = { dim, layers, hidden };
    this.weights = weights;
    this.frame = frame;
  }

  static fromJSON(json: unknown): Flow {
    const parsed = savedFlow.safeParse(json);
    if (!parsed.success) throw new InputError(`not a saved flow: ${z.prettifyError(parsed.error)}`);
    const saved = parsed.data;
    const count = weightCount(saved);
    const weights = readWeights(saved.weights, count);
    if (!weights) throw new InputError(`not a saved flow: its shape needs ${count} finite weights`);
    const frame = saved.frame === undefined ? undefined : Gaussian.fromJSON(saved.frame);
    if (frame && frame.dim !== saved.dim) throw new InputError("not a saved flow: its frame has another dimension");
    return new Flow(saved, weights, frame);
  }

  sample(count: number, rng: Random): Float64Array {
    const engine = this.engine();
    const points = new Float64Array(count * this.dim);
    for (let i = 0; i < count; i += CHUNK) engine.draw(points.subarray(i * this.dim, (i + CHUNK) * this.dim), rng);
    return this.frame?.unwhiten(points) ?? points;
  }

  evaluate(points: Float64Array): Evaluations {
    const { dim, frame } = this;
    const engine = this.engine();
    // Whitening comes first and in float64, so float32 never meets the model's units.
    const x = frame?.whiten(points) ?? points;
    const { logDensity, gradient } = allocateEvaluations(points.length / dim, dim);
    for (let i = 0; i < logDensity.length; i += CHUNK) {
      engine.invert(x.subarray(i * dim, (i + CHUNK) * dim));
      engine.logDensities(logDensity.subarray(i, i + CHUNK));
      engine.scores(gradient.subarray(i * dim, (i + CHUNK) * dim));
    }
    if (!frame) return { logDensity, gradient };
    const { logDeterminant } = frame;
    return { logDensity: logDensity.map((value) => value - logDeterminant), gradient: frame.unwhitenScores(gradient) };
  }

  normaliser(): Normaliser {
    return NORMALISED;
  }

  toJSON(): SavedApproximation {
    const weights = writeWeights(this.weights);
    return { family: "realnvp", version: 1, ...this.shape, weights, ...(this.frame && { frame: this.frame.toJSON() }) };
  }

  private engine(): FlowEngine {
    const key = JSON.stringify(this.shape);
    if (shared?.key !== key) shared = { key, engine: new FlowEngine(this.shape, CHUNK) };
    shared.engine.parameters.set(this.weights);
    return shared.engine;
  }
}

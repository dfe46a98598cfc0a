import type { Random } from "../../numerics/random/random.ts";

export interface FlowShape {
  dim: number;
  layers: number;
  hidden: number;
}

/** The sizes of one coupling layer. Its weights lie in three row-major blocks, the scale net first in each. */
export interface LayerShape {
  /** Coordinates that the layer reads and leaves alone, and those that it moves. */
  kept: number;
  moved: number;
  hidden: number;
  /** The first block is 2·hidden × (kept + 1), with each unit's bias last. Then 2·moved × hidden output weights. */
  outputWeights: number;
  /** 2·moved output biases. */
  outputBiases: number;
  size: number;
}

/** Layers are counted from the base. Even ones keep the first ⌊D/2⌋ coordinates, and odd ones the rest. */
export function layerShape({ dim, hidden }: FlowShape, layer: number): LayerShape {
  const kept = layer % 2 === 0 ? Math.floor(dim / 2) : Math.ceil(dim / 2);
  const moved = dim - kept;
  const outputWeights = 2 * hidden * (kept + 1);
  const outputBiases = outputWeights + 2 * moved * hidden;
  return { kept, moved, hidden, outputWeights, outputBiases, size: outputBiases + 2 * moved };
}

/** The number of weights in the layers before `layer`: by default, in all. */
export function weightCount(shape: FlowShape, layer = shape.layers): number {
  return Math.ceil(layer / 2) * layerShape(shape, 0).size + Math.floor(layer / 2) * layerShape(shape, 1).size;
}

/** flowMC's initial weights, with the spread of the input weights and of the output layer as settings. */
export function initialWeights(
  shape: FlowShape,
  rng: Random,
  { inputScale, outputScale }: Record<"inputScale" | "outputScale", number>,
): Float32Array {
  const weights = new Float32Array(weightCount(shape));
  const within = (bound: number): number => bound * (2 * rng.uniform() - 1);
  let at = 0;
  for (let layer = 0; layer < shape.layers; layer++) {
    const { kept, hidden, outputWeights, size } = layerShape(shape, layer);
    for (let unit = 0; unit < 2 * hidden; unit++) {
      for (let k = 0; k < kept; k++) weights[at++] = (inputScale * rng.normal()) / Math.sqrt(shape.dim);
      weights[at++] = within(1 / Math.sqrt(shape.dim));
    }
    for (let i = outputWeights; i < size; i++) weights[at++] = within(outputScale / Math.sqrt(hidden));
  }
  return weights;
}

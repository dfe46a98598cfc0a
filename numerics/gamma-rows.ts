import type { Matrix } from "./matrix.ts";
import type { Random } from "./random.ts";

// Marsaglia and Tsang's ziggurat: 256 layers of equal area under exp(−x), the lowest with the tail beyond TAIL.
const LAYERS = 256;
const TAIL = 7.69711747013105;
const LAYER_AREA = 3.949659822581557e-3;
const edges = new Float64Array(LAYERS + 1);
edges[0] = LAYER_AREA * Math.exp(TAIL);
edges[1] = TAIL;
for (let i = 2; i < LAYERS; i++) edges[i] = -Math.log(LAYER_AREA / edges[i - 1] + Math.exp(-edges[i - 1]));
const heights = edges.map((x) => Math.exp(-x));

/** exp is zero in double precision below this. */
const LOG_OF_ZERO = -745;

function exponential(rng: Random): number {
  const bits = rng.bits();
  const layer = bits & (LAYERS - 1);
  const x = ((bits >>> 8) + 0.5) * 2 ** -24 * edges[layer];
  return x < edges[layer + 1] ? x : exponentialAtEdge(rng, layer, x);
}

function exponentialAtEdge(rng: Random, layer: number, x: number): number {
  if (layer === 0) return TAIL + exponential(rng);
  const height = heights[layer] + rng.uniform() * (heights[layer + 1] - heights[layer]);
  return height < Math.exp(-x) ? x : exponential(rng);
}

/**
 * Fills column k of `out` with gamma draws of shape `shapes[k]` and rate 1. Most fitted weights are below one, where
 * this takes one exp a draw and `Random.gamma` takes an exp, a log and a normal.
 */
export function gammaRows(out: Matrix, shapes: Float64Array, rng: Random): void {
  for (let k = 0; k < out.cols; k++) {
    if (shapes[k] < 1) fillSmallShape(out, k, shapes[k], rng);
    else if (shapes[k] === 1) fillUnitShape(out, k, rng);
    else fillLargeShape(out, k, shapes[k], rng);
  }
}

function fillUnitShape({ rows, cols, data }: Matrix, column: number, rng: Random): void {
  for (let at = column; at < rows * cols; at += cols) data[at] = exponential(rng);
}

/** Ahrens and Dieter's method GS, whose envelope is x^(a−1) below 1 and exp(−x) above. Small draws are made as logs. */
function fillSmallShape({ rows, cols, data }: Matrix, column: number, shape: number, rng: Random): void {
  const upperMass = shape / Math.E;
  const span = (1 + upperMass) * 2 ** -32;
  const inverseShape = 1 / shape;
  for (let at = column; at < rows * cols; ) {
    // One uniform picks the side, and what is left of it decides acceptance.
    const u = (rng.bits() + (2 ** 31 + 0.5)) * span;
    const e = exponential(rng);
    if (u < 1) {
      const logX = -e * inverseShape;
      const x = logX > LOG_OF_ZERO ? Math.exp(logX) : 0;
      if (u > 1 - x && u > Math.exp(-x)) continue;
      data[at] = x;
    } else {
      if (u - 1 > upperMass * Math.exp((shape - 1) * Math.log(1 + e))) continue;
      data[at] = 1 + e;
    }
    at += cols;
  }
}

/** Marsaglia and Tsang's method, with its constants worked out once a column. */
function fillLargeShape({ rows, cols, data }: Matrix, column: number, shape: number, rng: Random): void {
  const d = shape - 1 / 3;
  const c = 1 / Math.sqrt(9 * d);
  for (let at = column; at < rows * cols; ) {
    const x = rng.normal();
    const root = 1 + c * x;
    if (root <= 0) continue;
    const v = root * root * root;
    const u = (rng.bits() + (2 ** 31 + 0.5)) * 2 ** -32;
    if (u > 1 - 0.0331 * x * x * x * x && Math.log(u) > 0.5 * x * x + d * (1 - v + Math.log(v))) continue;
    data[at] = d * v;
    at += cols;
  }
}

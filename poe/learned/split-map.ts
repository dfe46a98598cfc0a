import { standardLogDensity, TriangularMap } from "../../fitting/triangular/map.ts";

/** What a product is a density of: the globals as the model has them, or the standard normals that the map makes them from. */
export const COORDINATES = ["model", "map"] as const;
export type ProductCoordinates = (typeof COORDINATES)[number];

/**
 * A triangular map x = T(z), split after its first `count` positions. The globals y stand for those, and the rest of z
 * stays standard normal, so any density f of y extends to the density f(y) × exp(`logConditional`) of x.
 */
export class SplitMap {
  readonly map: TriangularMap;
  readonly count: number;
  readonly coordinates: ProductCoordinates;
  /** The map's own marginal of y. */
  readonly marginal: TriangularMap;
  /** The last point in the map's coordinates, as two views of one array. */
  readonly locals: Float64Array;
  private readonly globals: Float64Array;
  private readonly leading: TriangularMap;
  private readonly z: Float64Array;
  private readonly score: Float64Array;
  private readonly globalScore: Float64Array;

  constructor(map: TriangularMap, count: number, coordinates: ProductCoordinates) {
    const leading = map.leading(count);
    this.map = map;
    this.leading = leading;
    this.count = count;
    this.coordinates = coordinates;
    this.marginal = coordinates === "model" ? leading : new TriangularMap(leading.order, []);
    this.z = new Float64Array(map.dim);
    this.globals = this.z.subarray(0, count);
    this.locals = this.z.subarray(count);
    this.score = new Float64Array(map.dim);
    this.globalScore = this.score.subarray(0, count);
  }

  /** At the last point: log q(locals | globals), and in the map's coordinates also log |∂y/∂globals|. */
  get logConditional(): number {
    return standardLogDensity(this.locals) - this.map.logDeterminant + this.marginal.logDeterminant;
  }

  /** Writes row `n` of `x` from row `n` of `y` and the present `locals`. */
  join(y: Float64Array, x: Float64Array, n: number): void {
    this.marginal.toNormal(y, this.globals, n * this.count);
    this.map.toTarget(this.z, x, n * this.map.dim);
  }

  /** The inverse of `join`. */
  split(x: Float64Array, y: Float64Array, n: number): void {
    this.map.toNormal(x, this.z, n * this.map.dim);
    this.marginal.toTarget(this.globals, y, n * this.count);
  }

  /** The y that `split` would write, at no cost for the locals. */
  globalsOf(x: Float64Array, y: Float64Array, n: number): void {
    const { count, map } = this;
    const own = y.subarray(n * count, (n + 1) * count);
    for (let i = 0; i < count; i++) own[i] = x[n * map.dim + map.order[i]];
    if (this.coordinates === "map") this.leading.toNormal(own, own);
  }

  /** At the last point: from the score of p in x, the gradient in y of log p − `logConditional`, with `locals` held. */
  scoreToGlobals(inX: Float64Array, inY: Float64Array, n: number): void {
    this.map.scoreToNormal(inX, this.score, n * this.map.dim);
    this.marginal.scoreToTarget(this.globalScore, inY, n * this.count);
  }

  /** At the last point: from the score of a density of y, the score of its extension to x. */
  scoreToTarget(inY: Float64Array, inX: Float64Array, n: number): void {
    const { score, z, count } = this;
    this.marginal.scoreToNormal(inY, this.globalScore, n * count);
    for (let i = count; i < z.length; i++) score[i] = -z[i];
    this.map.scoreToTarget(score, inX, n * this.map.dim);
  }
}

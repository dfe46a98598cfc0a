import { matrix } from "../../numerics/linear-algebra/matrix.ts";
import { Adam } from "../../numerics/optimisers/adam.ts";
import { ProductOfT } from "../../numerics/product-of-t/product.ts";

const LOG_ALPHA_RANGE = [-9, 7];
const LOG_SCALE_RANGE = [-7, 9];

/**
 * A product as the vector that the optimiser moves. Expert k has [U b] = eˢ/√(1+α) × [V c], with V's rows of about unit
 * length. So s alone sets its sharpness, and α its tails, whether it is a light spike or nearly Gaussian.
 */
export class Parameters {
  /** Every row of [√D V, c], whose entries are then all near 1; then each expert's s, then each one's log α. */
  readonly values: Float64Array;
  readonly gradient: Float64Array;
  readonly optimiser: Adam;
  private readonly width: number;
  private readonly starts: Int32Array;
  private readonly scales: Float64Array;
  private readonly units: Float64Array;
  private readonly scaleAt: number;
  private readonly alphaAt: number;
  private readonly leastAnchor: number;

  /** The first expert is the anchor. It has full rank and keeps `leastAnchor` of weight, so q stays proper. */
  constructor(q: ProductOfT, leastAnchor: number) {
    const { dim, starts, alpha, factors, offsets } = q;
    this.width = dim + 1;
    this.starts = starts;
    this.leastAnchor = leastAnchor;
    this.scaleAt = factors.rows * this.width;
    this.alphaAt = this.scaleAt + alpha.length;
    this.optimiser = new Adam(this.alphaAt + alpha.length, { beta1: 0.9, beta2: 0.99, epsilon: 1e-10 });
    this.values = this.optimiser.parameters;
    this.gradient = this.optimiser.gradient;
    this.units = new Float64Array(this.scaleAt).map((_, i) => (i % this.width < dim ? dim ** -0.5 : 1));
    this.scales = new Float64Array(alpha.length);
    for (const [k, { factor }] of q.experts.entries()) {
      const length = Math.sqrt(factor.data.reduce((total, u) => total + u * u, 0) / factor.rows);
      for (let r = starts[k]; r < starts[k + 1]; r++) {
        for (let j = 0; j < dim; j++)
          this.values[r * this.width + j] = (Math.sqrt(dim) * factors.data[r * dim + j]) / length;
        this.values[r * this.width + dim] = offsets[r] / length;
      }
      this.values[this.scaleAt + k] = Math.log(length * Math.sqrt(1 + alpha[k]));
      this.values[this.alphaAt + k] = Math.log(alpha[k]);
    }
  }

  /** Brings the values back inside their bounds, and writes the rows of [U b] and the weights. */
  write(rows: Float32Array | Float64Array, alpha: Float32Array | Float64Array): void {
    const { values, units, starts, width, scales, scaleAt, alphaAt } = this;
    values[alphaAt] = Math.max(values[alphaAt], Math.log(this.leastAnchor));
    for (let k = 0; k < scales.length; k++) {
      values[alphaAt + k] = clamp(values[alphaAt + k], LOG_ALPHA_RANGE);
      values[scaleAt + k] = clamp(values[scaleAt + k], LOG_SCALE_RANGE);
      alpha[k] = Math.exp(values[alphaAt + k]);
      const scale = Math.exp(values[scaleAt + k]) / Math.sqrt(1 + alpha[k]);
      scales[k] = scale;
      for (let i = starts[k] * width; i < starts[k + 1] * width; i++) rows[i] = scale * units[i] * values[i];
    }
  }

  /** Sets `gradient` from the gradients in what `write` last wrote. */
  pullBack(byRows: Float32Array, byAlpha: Float32Array): void {
    const { values, units, gradient, starts, width, scales, scaleAt, alphaAt } = this;
    for (let k = 0; k < scales.length; k++) {
      let byScale = 0;
      for (let i = starts[k] * width; i < starts[k + 1] * width; i++) {
        gradient[i] = scales[k] * units[i] * byRows[i];
        byScale += gradient[i] * values[i];
      }
      const alpha = Math.exp(values[alphaAt + k]);
      gradient[scaleAt + k] = byScale;
      gradient[alphaAt + k] = alpha * (byAlpha[k] - (0.5 * byScale) / (1 + alpha));
    }
  }

  toProduct(): ProductOfT {
    const { starts, width } = this;
    const rows = new Float64Array(this.scaleAt);
    const alpha = new Float64Array(this.scales.length);
    this.write(rows, alpha);
    const experts = Array.from(alpha, (_, k) => {
      const own = rows.subarray(starts[k] * width, starts[k + 1] * width);
      return {
        factor: matrix(
          own.length / width,
          width - 1,
          own.filter((_, i) => i % width < width - 1),
        ),
        offset: own.filter((_, i) => i % width === width - 1),
      };
    });
    return new ProductOfT(experts, alpha);
  }
}

function clamp(value: number, [least, most]: number[]): number {
  return Math.min(most, Math.max(least, value));
}

import { z } from "zod";
import type { Random } from "../../numerics/random.ts";
import { LOG_TWO_PI } from "../../numerics/special.ts";
import type { TargetDefinition } from "../definition.ts";
import { type ExactDensity, exactModel, LARGEST_DIMENSION } from "./exact-model.ts";
import { FixedPower } from "./fixed-power.ts";

const options = z.strictObject({
  dim: z.int().min(1).max(LARGEST_DIMENSION).default(50).describe("Dimension"),
  skew: z.number().min(-3).max(3).default(0.3).describe("The skewness ε of every coordinate"),
  tail: z.number().min(0.1).max(10).default(0.7).describe("The tail weight τ; below 1, heavier than a Gaussian's"),
  correlation: z.number().min(0).lt(1).default(0).describe("Correlation of every pair of the Gaussian's coordinates"),
});
type Options = z.infer<typeof options>;

/** z = sinh((asinh(x) + ε)/τ) in each coordinate, with x ~ N(0, Σ) and Σ = (1 − ρ)I + ρ11ᵀ. */
class SinhArcsinh implements ExactDensity {
  readonly dim: number;
  readonly logNormaliser = 0;
  private readonly options: Options;
  private readonly power: FixedPower;
  /** dx/dz at one point. */
  private readonly slopes: Float64Array;

  constructor(given: Options) {
    this.dim = given.dim;
    this.options = given;
    this.power = new FixedPower(given.tail);
    this.slopes = new Float64Array(given.dim);
  }

  evaluate(points: Float64Array, logDensity: Float64Array, gradient: Float64Array | undefined): void {
    const { dim, power, slopes } = this;
    const { skew, tail, correlation } = this.options;
    // Σ⁻¹ = own × I − shared × 11ᵀ
    const own = 1 / (1 - correlation);
    const shared = (own * correlation) / (1 + (dim - 1) * correlation);
    const logPeak = -0.5 * (dim * LOG_TWO_PI - (dim - 1) * Math.log(own) + Math.log(1 + (dim - 1) * correlation));
    const halfCosh = 0.5 * Math.cosh(skew);
    const halfSinh = 0.5 * Math.sinh(skew);
    for (let i = 0; i < logDensity.length; i++) {
      let total = 0;
      let squares = 0;
      let jacobian = 1;
      let logJacobian = 0;
      for (let j = 0; j < dim; j++) {
        const z = points[i * dim + j];
        const size = Math.abs(z);
        const root = Math.sqrt(1 + z * z);
        const inverseRoot = 1 / root;
        const grown = power.of(size + root); // exp(τ asinh|z|)
        const shrunk = 1 / grown;
        // The sign of z comes from arithmetic, since a branch on it would be mispredicted half the time.
        const odd = (grown - shrunk) * (2 * +(z >= 0) - 1);
        const x = odd * halfCosh - (grown + shrunk) * halfSinh; // sinh(τ asinh z − ε)
        const cosh = (grown + shrunk) * halfCosh - odd * halfSinh;
        const slope = tail * cosh * inverseRoot;
        total += x;
        squares += x * x;
        // The Jacobian takes one logarithm a point, and more only where the product nears the end of its range.
        jacobian *= slope;
        if (jacobian > 1e100 || jacobian < 1e-100) {
          logJacobian += Math.log(jacobian);
          jacobian = 1;
        }
        if (!gradient) continue;
        slopes[j] = slope;
        gradient[i * dim + j] = ((tail * x) / cosh - z * inverseRoot) * inverseRoot - own * x * slope;
      }
      logDensity[i] = logPeak - 0.5 * (own * squares - shared * total * total) + logJacobian + Math.log(jacobian);
      if (gradient && shared > 0) for (let j = 0; j < dim; j++) gradient[i * dim + j] += shared * total * slopes[j];
    }
  }

  sample(count: number, rng: Random): Float64Array {
    const { dim, skew, tail, correlation } = this.options;
    const draws = new Float64Array(count * dim);
    for (let i = 0; i < count; i++) {
      const common = Math.sqrt(correlation) * rng.normal();
      for (let j = i * dim; j < (i + 1) * dim; j++) {
        draws[j] = Math.sinh((Math.asinh(common + Math.sqrt(1 - correlation) * rng.normal()) + skew) / tail);
      }
    }
    return draws;
  }
}

export const sinhArcsinh: TargetDefinition<Options> = {
  name: "sinh-arcsinh",
  summary: "A Gaussian made skewed and heavy-tailed in every coordinate",
  options,
  create: (given) => exactModel("sinh-arcsinh", new SinhArcsinh(given)),
};

import { norm } from "../linear-algebra/vector.ts";

export interface AdamSettings {
  beta1: number;
  beta2: number;
  epsilon: number;
}

/** Adam (Kingma and Ba 2015) with the arrays that it works on. The caller fills `gradient` before each step. */
export interface Optimiser<Data extends Float64Array | Float32Array = Float64Array | Float32Array> {
  readonly parameters: Data;
  readonly gradient: Data;
  /** The mean of the iterates, as far as `blend` has been told of them. */
  readonly average: Data;
  /** The moving means of the gradient and of its square. */
  readonly first: Data;
  readonly second: Data;
  gradientNorm(): number;
  /** Step `t`, counted from 1, against `scale` × gradient. */
  step(t: number, rate: number, scale: number): void;
  /** average += share × (parameters − average) */
  blend(share: number): void;
}

export class Adam implements Optimiser<Float64Array> {
  readonly parameters: Float64Array;
  readonly gradient: Float64Array;
  readonly average: Float64Array;
  readonly first: Float64Array;
  readonly second: Float64Array;
  private readonly settings: AdamSettings;

  constructor(size: number, settings: AdamSettings) {
    this.parameters = new Float64Array(size);
    this.gradient = new Float64Array(size);
    this.average = new Float64Array(size);
    this.first = new Float64Array(size);
    this.second = new Float64Array(size);
    this.settings = settings;
  }

  gradientNorm(): number {
    return norm(this.gradient);
  }

  step(t: number, rate: number, scale: number): void {
    const { parameters, gradient, first, second } = this;
    const { beta1, beta2, epsilon } = this.settings;
    const stride = rate / (1 - beta1 ** t);
    const unbias = 1 / (1 - beta2 ** t);
    for (let i = 0; i < parameters.length; i++) {
      const g = scale * gradient[i];
      first[i] = beta1 * first[i] + (1 - beta1) * g;
      second[i] = beta2 * second[i] + (1 - beta2) * g * g;
      parameters[i] -= (stride * first[i]) / (Math.sqrt(unbias * second[i]) + epsilon);
    }
  }

  blend(share: number): void {
    const { parameters, average } = this;
    for (let i = 0; i < average.length; i++) average[i] += share * (parameters[i] - average[i]);
  }
}

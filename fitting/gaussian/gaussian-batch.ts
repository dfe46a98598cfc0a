import { allocateEvaluations, type Evaluations } from "../../models/target.ts";
import { type Matrix, matrix } from "../../numerics/linear-algebra/matrix.ts";
import { dot } from "../../numerics/linear-algebra/vector.ts";
import type { Random } from "../../numerics/random/random.ts";
import type { Meter } from "../method.ts";
import type { Gaussian } from "./gaussian.ts";

/** The accepted draws of a batch. */
export interface AcceptedDraws {
  /** The standard normal draws ε behind the points mean + Lε, a row a point. */
  noise: Matrix;
  /** The target's scores at those points. */
  scores: Matrix;
  /** The mean of log p − log q over them; NaN when there are none. */
  elbo: number;
}

/** Buffers for scoring batch after batch of draws from a Gaussian. Each draw overwrites the last. */
export class GaussianBatch {
  readonly size: number;
  private readonly meter: Meter;
  private readonly noise: Float64Array;
  private readonly points: Float64Array;
  private readonly out: Evaluations;

  constructor(meter: Meter, size: number) {
    this.meter = meter;
    this.size = size;
    this.noise = new Float64Array(size * meter.dim);
    this.points = new Float64Array(size * meter.dim);
    this.out = allocateEvaluations(size, meter.dim);
  }

  draw(q: Gaussian, rng: Random, wanted = this.size): AcceptedDraws {
    if (wanted !== this.size) return new GaussianBatch(this.meter, wanted).draw(q, rng);
    const { noise, size } = this;
    const { dim } = q;
    const { logDensity, gradient } = this.meter.evaluate(q.unwhiten(rng.normals(noise), this.points), this.out);
    let count = 0;
    let total = 0;
    for (let i = 0; i < size; i++) {
      if (logDensity[i] === -Infinity) continue;
      if (count < i) {
        noise.copyWithin(count * dim, i * dim, (i + 1) * dim);
        gradient.copyWithin(count * dim, i * dim, (i + 1) * dim);
      }
      total += logDensity[i];
      count++;
    }
    const rows = (data: Float64Array): Matrix =>
      matrix(count, dim, count < size ? data.subarray(0, count * dim) : data);
    const kept = rows(noise);
    total += 0.5 * dot(kept.data, kept.data);
    return { noise: kept, scores: rows(gradient), elbo: total / count + q.entropy - 0.5 * dim };
  }
}

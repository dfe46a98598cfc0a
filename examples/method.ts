// poebench run --plugin examples/method.ts -t gaussian -m mean-field -m advi -r 3
import { Diverged, defineMethod, definePlugin, Gaussian, identity, z } from "poebench";

/** N(mean, diag(exp(2 × logScale))), as an approximation that poebench can score and store. */
function diagonalGaussian(mean: Float64Array, logScale: Float64Array): Gaussian {
  const factor = identity(mean.length);
  for (const [j, value] of logScale.entries()) factor.data[j * mean.length + j] = Math.exp(value);
  return new Gaussian(mean.slice(), factor);
}

const meanField = defineMethod({
  name: "mean-field",
  summary: "A diagonal Gaussian, by clipped natural gradients of the ELBO",
  options: z.object({
    batch: z.int().min(1).default(32).describe("draws a step"),
    lr: z.number().positive().default(0.1).describe("the first learning rate"),
  }),

  *fit(meter, rng, { batch, lr }) {
    const { dim } = meter;
    const mean = new Float64Array(dim);
    const logScale = new Float64Array(dim);
    const clip = (step: number): number => Math.max(-1, Math.min(1, step));

    while (meter.remaining > 0) {
      const count = Math.min(batch, meter.remaining);
      const rate = (lr * meter.remaining) / meter.budget;
      const noise = rng.normals(new Float64Array(count * dim));
      const points = noise.map((x, i) => mean[i % dim] + Math.exp(logScale[i % dim]) * x);
      const { gradient } = meter.evaluate(points);

      for (let j = 0; j < dim; j++) {
        const scale = Math.exp(logScale[j]);
        let [pull, stretch] = [0, 0];
        for (let i = j; i < count * dim; i += dim) {
          pull += (scale * gradient[i] + noise[i]) / count;
          stretch += ((scale * gradient[i] + noise[i]) * noise[i]) / count;
        }
        mean[j] += scale * clip(rate * pull);
        logScale[j] += clip((rate * stretch) / 2);
      }
      if (!mean.every(Number.isFinite)) throw new Diverged("the mean is no longer finite");
      yield { approximation: () => diagonalGaussian(mean, logScale) };
    }
  },
});

export default definePlugin({ methods: [meanField] });

import { createMeter } from "../../harness/cell/meter.ts";
import { SYNTHETIC_TARGETS } from "../../models/synthetic/index.ts";
import { evaluateAll } from "../../models/target.ts";
import { Random } from "../../numerics/random/random.ts";
import { mean } from "../../numerics/statistics/descriptive.ts";

/** A target from a function of one point, which returns the log density and writes the gradient. */
export function pointwise(dim, at) {
  const gradient = new Float64Array(dim);
  return {
    dim,
    evaluate(points, logDensity, gradients) {
      for (let i = 0; i < logDensity.length; i++) {
        logDensity[i] = at(points.subarray(i * dim, (i + 1) * dim), gradient);
        gradients?.set(gradient, i * dim);
      }
    },
  };
}

/** A Gaussian whose coordinates i and j have correlation rho^|i − j|, written from its chain of conditionals. */
export function chainGaussian(mean, scales, rho) {
  return pointwise(mean.length, (z, gradient) => {
    let total = 0;
    let previous = 0;
    for (let j = 0; j < z.length; j++) {
      const x = (z[j] - mean[j]) / scales[j];
      const variance = j === 0 ? 1 : 1 - rho * rho;
      const residual = x - rho * previous;
      total -= (0.5 * residual * residual) / variance;
      gradient[j] = -residual / variance / scales[j];
      if (j > 0) gradient[j - 1] += (rho * residual) / variance / scales[j - 1];
      previous = x;
    }
    return total;
  });
}

/** The largest error of q's mean and covariance against `chainGaussian`'s, in units of its scales. */
export function chainError(q, mean, scales, rho) {
  const { data } = q.covariance();
  const errors = mean.flatMap((centre, i) => [
    (q.mean[i] - centre) / scales[i],
    ...scales.map((scale, j) => data[i * q.dim + j] / (scales[i] * scale) - rho ** Math.abs(i - j)),
  ]);
  return Math.max(...errors.map(Math.abs));
}

/** A standard normal that rejects points whose first coordinate is above `limit`. */
export function rejectingNormal(dim, limit) {
  return pointwise(dim, (z, gradient) => {
    gradient.set(z.map((x) => -x));
    return z[0] > limit ? Number.NaN : z.reduce((total, x) => total - 0.5 * x * x, 0);
  });
}

/** Runs a method to its end. */
export function runFit(method, target, budget, options = {}, { accounting = "strict", seed = 1 } = {}) {
  const { meter, ledger } = createMeter(target, budget, accounting);
  const last = [...method.fit(meter, new Random("test", seed), method.options.parse(options))].at(-1);
  return { q: last.approximation(), diagnostics: last.diagnostics?.(), ledger };
}

export function synthetic(name, options = {}) {
  const definition = SYNTHETIC_TARGETS.find((target) => target.name === name);
  return definition.create(definition.options.parse(options));
}

/** KL(p‖q) on a synthetic model's exact draws, for a q that is normalised already. */
export function forwardKl(model, q) {
  const { draws, logNormaliser } = model.reference();
  return mean(evaluateAll(model.target, draws).logDensity) - logNormaliser.value - mean(q.evaluate(draws).logDensity);
}

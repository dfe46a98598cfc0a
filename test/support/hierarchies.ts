import { evaluateAll } from "../../models/target.ts";
import { logSumExp } from "../../numerics/distributions/special.ts";
import { Random } from "../../numerics/random/random.ts";
import { mean } from "../../numerics/statistics/descriptive.ts";
import { pointwise } from "./fits.ts";

const LOG_ROOT_TWO_PI = 0.5 * Math.log(2 * Math.PI);

/**
 * A normal hierarchy whose evidence is known by quadrature. `groups` effects are N(mu, tau²), and each has `each`
 * observations that are N(effect, sigma²). The data lie near `location`, in multiples of `unit`, and the true tau is
 * `spread` of them. The priors are wide enough to hold the data. Its coordinates are mu, log tau, log sigma and then
 * the effects or, when not `centred`, their standard scores.
 */
export function hierarchy({
  groups = 20,
  each = 4,
  location = 0,
  unit = 1,
  spread = 1,
  centred = true,
  seed = 1,
} = {}) {
  const rng = new Random("hierarchy", seed);
  const means = Array.from(
    { length: groups },
    () => location + unit * (spread * rng.normal() + rng.normal() / Math.sqrt(each)),
  );
  const withinSquares = groups * (each - 1) * unit * unit;
  const meanPrior = 10 * (Math.abs(location) + unit);
  const scalePrior = 5 * unit * Math.max(1, spread);
  /** Half-Cauchy, with the Jacobian of the logarithm. */
  const logPrior = (scale) => Math.log(((2 / Math.PI) * (scale / scalePrior)) / (1 + (scale / scalePrior) ** 2));
  const priorSlope = (scale) => 1 - 2 / (1 + (scalePrior / scale) ** 2);

  const target = pointwise(groups + 3, (x, gradient) => {
    const [mu, tau, sigma] = [x[0], Math.exp(x[1]), Math.exp(x[2])];
    let total = logPrior(tau) + logPrior(sigma) - 0.5 * (mu / meanPrior) ** 2 - Math.log(meanPrior);
    total -= (1 + groups + groups * each) * LOG_ROOT_TWO_PI + groups * each * x[2] + withinSquares / (2 * sigma ** 2);
    gradient[0] = -mu / meanPrior ** 2;
    gradient[1] = priorSlope(tau);
    gradient[2] = priorSlope(sigma) - groups * each + withinSquares / sigma ** 2;
    for (let j = 0; j < groups; j++) {
      const score = centred ? (x[3 + j] - mu) / tau : x[3 + j];
      const residual = means[j] - (centred ? x[3 + j] : mu + tau * score);
      const pull = (each * residual) / sigma ** 2;
      total -= 0.5 * (score * score + pull * residual) + (centred ? x[1] : 0);
      gradient[0] += centred ? score / tau : pull;
      gradient[1] += centred ? score * score - 1 : pull * tau * score;
      gradient[2] += pull * residual;
      gradient[3 + j] = centred ? pull - score / tau : pull * tau - score;
    }
    return total;
  });

  // Given the scales, the effects and mu integrate out in closed form.
  const grand = means.reduce((a, b) => a + b) / groups;
  const betweenSquares = means.reduce((total, value) => total + (value - grand) ** 2, 0);
  function logMarginal(logTau, logSigma) {
    const [tau, sigma] = [Math.exp(logTau), Math.exp(logSigma)];
    const variance = tau * tau + (sigma * sigma) / each;
    const ofGrand = variance + groups * meanPrior ** 2;
    const within = -groups * ((each - 1) * logSigma + 0.5 * Math.log(each)) - withinSquares / (2 * sigma ** 2);
    const between =
      (groups - 1) * Math.log(variance) +
      betweenSquares / variance +
      Math.log(ofGrand) +
      (groups * grand ** 2) / ofGrand;
    return logPrior(tau) + logPrior(sigma) + within - 0.5 * between - groups * each * LOG_ROOT_TWO_PI;
  }
  const steps = [Math.min(0.02, 0.3 / Math.sqrt(groups)), 0.25 / Math.sqrt(groups * (each - 1))];
  const grid = [];
  for (let logTau = Math.log(unit) - 14; logTau < Math.log(scalePrior) + 4; logTau += steps[0]) {
    for (let k = -30; k <= 30; k++) grid.push([logTau, Math.log(unit) + k * steps[1]]);
  }
  const heights = grid.map(([logTau, logSigma]) => logMarginal(logTau, logSigma));
  const logTotal = logSumExp(heights);

  /** Exact draws, to within the grid. */
  function sample(count, stream) {
    const draws = new Float64Array(count * target.dim);
    let [at, reached] = [0, Math.exp(heights[0] - logTotal)];
    for (let n = 0; n < count; n++) {
      while (reached < (n + 0.5) / count) reached += Math.exp(heights[++at] - logTotal);
      const [logTau, logSigma] = grid[at].map((value, k) => value + steps[k] * (stream.uniform() - 0.5));
      const [prior, noise] = [Math.exp(2 * logTau), Math.exp(2 * logSigma) / each];
      const precision = groups / (prior + noise) + meanPrior ** -2;
      const mu = (groups * grand) / (prior + noise) / precision + stream.normal() / Math.sqrt(precision);
      const share = prior / (prior + noise);
      const offsets = means.map((mean) => share * (mean - mu) + Math.sqrt(share * noise) * stream.normal());
      draws.set(
        [mu, logTau, logSigma, ...offsets.map((offset) => (centred ? mu + offset : offset / Math.exp(logTau)))],
        n * target.dim,
      );
    }
    return draws;
  }
  return { target, logEvidence: logTotal + Math.log(steps[0] * steps[1]), sample };
}

/** KL(q‖p) and KL(p‖q) for a normalised q, against the evidence by quadrature. */
export function divergences({ target, logEvidence, sample }, q) {
  const meanLogRatio = (points) =>
    mean(evaluateAll(target, points).logDensity) - logEvidence - mean(q.evaluate(points).logDensity);
  return { reverse: -meanLogRatio(q.sample(1000, new Random(1))), forward: meanLogRatio(sample(1000, new Random(2))) };
}

import type { ReferenceMoments } from "../../models/target.ts";
import { chainMean } from "../../numerics/mcmc/chain-mean.ts";
import type { Estimate } from "../../numerics/statistics/descriptive.ts";

// b2 compares 2D test functions: f = xⱼ − mⱼ is number j, and f = (xⱼ − mⱼ)² is number D + j.

/** The means of this many stretches of a reference's chains give each test function's effective sample size. */
const BATCHES = 40;

/** The test functions under the target. */
export interface TestFunctions {
  /** m, the target's mean. */
  centre: Float64Array;
  /** E f and Var f. */
  expected: Float64Array;
  variance: Float64Array;
  /** One over the effective number of reference draws behind each E f. */
  inverseEss: Float64Array;
}

export function testFunctionsOfSummary({ mean, variance, varianceOfSquare, ess }: ReferenceMoments): TestFunctions {
  return {
    centre: mean,
    expected: Float64Array.from([...mean.map(() => 0), ...variance]),
    variance: Float64Array.from([...variance, ...varianceOfSquare]),
    inverseEss: new Float64Array(2 * mean.length).fill(1 / ess),
  };
}

export function testFunctionsOfDraws(draws: Float64Array, dim: number, independent: boolean): TestFunctions {
  const count = draws.length / dim;
  const centre = new Float64Array(dim);
  for (let i = 0; i < count; i++) for (let j = 0; j < dim; j++) centre[j] += draws[i * dim + j] / count;

  const whole = new MomentSums(centre);
  whole.add(draws);
  const expected = whole.totals.map((total) => total / count);
  const variance = expected.map((_, f) => whole.varianceOf(f));
  const inverseEss = new Float64Array(2 * dim);
  const size = Math.floor(count / BATCHES);
  for (let b = 0; b < BATCHES && size > 1 && !independent; b++) {
    const batch = new MomentSums(centre);
    batch.add(draws.subarray(b * size * dim, (b + 1) * size * dim));
    for (let f = 0; f < 2 * dim; f++) {
      inverseEss[f] += (batch.totals[f] / size - expected[f]) ** 2 / (variance[f] * BATCHES * (BATCHES - 1));
    }
  }
  return { centre, expected, variance, inverseEss: inverseEss.map((value) => Math.max(value || 0, 1 / count)) };
}

/** The sums of each test function and of its square, over draws that may come in pieces. */
export class MomentSums {
  count = 0;
  readonly totals: Float64Array;
  private readonly fourthPowers: Float64Array;
  private readonly centre: Float64Array;

  constructor(centre: Float64Array) {
    this.centre = centre;
    this.totals = new Float64Array(2 * centre.length);
    this.fourthPowers = new Float64Array(centre.length);
  }

  add(draws: Float64Array): void {
    const { centre, totals, fourthPowers } = this;
    const dim = centre.length;
    for (let first = 0; first < draws.length; first += dim) {
      for (let j = 0; j < dim; j++) {
        const x = draws[first + j] - centre[j];
        const square = x * x;
        totals[j] += x;
        totals[dim + j] += square;
        fourthPowers[j] += square * square;
      }
    }
    this.count += draws.length / dim;
  }

  varianceOf(f: number): number {
    const dim = this.centre.length;
    const squares = f < dim ? this.totals[dim + f] : this.fourthPowers[f - dim];
    return Math.max(0, squares / this.count - (this.totals[f] / this.count) ** 2);
  }
}

/** `b2` of independent draws. */
export function squaredBias(truth: TestFunctions, sums: MomentSums): Estimate {
  return largestBias(truth, sums, (f) => sums.varianceOf(f) / sums.count);
}

/** `b2` of Markov chains laid end to end, whose autocorrelation widens its error. */
export function squaredBiasOfChains(truth: TestFunctions, draws: Float64Array): Estimate {
  const { centre } = truth;
  const dim = centre.length;
  const sums = new MomentSums(centre);
  sums.add(draws);
  return largestBias(truth, sums, (f) => {
    const [j, power] = [f % dim, f < dim ? 1 : 2];
    const values = Float64Array.from({ length: sums.count }, (_, i) => (draws[i * dim + j] - centre[j]) ** power);
    // One draw says nothing of its own error, so it is given that of an exact draw.
    return sums.count > 1 ? chainMean(values).se ** 2 : truth.variance[f];
  });
}

function largestBias(truth: TestFunctions, sums: MomentSums, varianceOfMean: (f: number) => number): Estimate {
  let [worst, value] = [0, 0];
  for (let f = 0; f < truth.expected.length; f++) {
    const bias = (sums.totals[f] / sums.count - truth.expected[f]) ** 2 / truth.variance[f];
    if (truth.variance[f] > 0 && bias > value) [worst, value] = [f, bias];
  }
  // The square of a normal with mean b and variance v has mean b² + v and variance 4b²v + 2v².
  const noise = varianceOfMean(worst) / truth.variance[worst] + truth.inverseEss[worst];
  return { value, se: Math.sqrt(4 * Math.max(0, value - noise) * noise + 2 * noise * noise) };
}

/** The part of `b2` that the noise of `count` exact draws makes, against a reference that has no error. */
export function samplingFloor(dim: number, count: number): number {
  return expectedLargestSquare(2 * dim) / count;
}

/** What `count` exact draws would score, the reference's own error included. */
export function squaredBiasFloor({ inverseEss }: TestFunctions, count: number): number {
  const typical = inverseEss.reduce((total, value) => total + value) / inverseEss.length;
  return expectedLargestSquare(inverseEss.length) * (1 / count + typical);
}

/** E max zᵢ² over `count` independent standard normals, which is ∫ 2t (1 − P(|z| < t)ᶜᵒᵘⁿᵗ) dt. */
function expectedLargestSquare(count: number): number {
  const step = 0.02;
  let [tail, total] = [0, 0];
  for (let t = 8; t > step / 2; t -= step) {
    total += 2 * t * (1 - (1 - tail) ** count) * step;
    tail += Math.sqrt(2 / Math.PI) * Math.exp(-0.5 * (t - step / 2) ** 2) * step;
  }
  return total;
}

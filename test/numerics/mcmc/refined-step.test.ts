import { expect, test } from "vitest";
import { chainMean } from "../../../numerics/mcmc/chain-mean.ts";
import { RefinedNutsChain } from "../../../numerics/mcmc/refined-nuts.ts";
import { SplitHmcChain } from "../../../numerics/mcmc/split-hmc.ts";
import { Random } from "../../../numerics/random/random.ts";

const KERNELS = {
  "split HMC": (density, dim) => Object.assign(new SplitHmcChain(density, dim, new Random("split")), { steps: 2 }),
  "refined NUTS": (density, dim) =>
    Object.assign(new RefinedNutsChain(density, dim, new Random("nuts")), { stepSize: 0.9 }),
};

function run(chain, start: number[], count: number) {
  chain.moveTo(Float64Array.from(start));
  let divergences = 0;
  const first = Float64Array.from({ length: count }, () => {
    divergences += Number(chain.transition().divergent);
    return chain.position[0];
  });
  return { first, divergences };
}

function expectMean(values: Float64Array, exact: number, largestError: number) {
  const { value, se } = chainMean(values);
  expect(se).toBeLessThan(largestError);
  expect(Math.abs(value - exact)).toBeLessThan(4 * se);
}

test.each(Object.keys(KERNELS))("%s enters a neck far narrower than its step, in the right proportion", (name) => {
  // v ~ N(0, 1), and x ~ N(0, e²ᵛ).
  const funnel = ([v, x], gradient) => {
    const precision = Math.exp(-2 * v);
    gradient.set([-v - 1 + x * x * precision, -x * precision]);
    return -0.5 * v * v - v - 0.5 * x * x * precision;
  };
  const { first, divergences } = run(KERNELS[name](funnel, 2), [0, 0], 60_000);
  expectMean(
    first.map((v) => Number(v < -1.96)),
    0.025,
    0.003,
  );
  expectMean(
    first.map((v) => v * v),
    1,
    0.04,
  );
  expect(divergences).toBeLessThan(6);
});

test.each(Object.keys(KERNELS))("%s takes the edge of a half-normal for no divergence", (name) => {
  const half = ([x], gradient) => {
    gradient[0] = x > 0 ? -x : 0;
    return x > 0 ? -0.5 * x * x : -Infinity;
  };
  const { first, divergences } = run(KERNELS[name](half, 1), [1], 20_000);
  expectMean(first, Math.sqrt(2 / Math.PI), 0.02);
  expect(divergences).toBe(0);
});

test("split HMC is exact in a heavy tail, where momenta persist", () => {
  const logistic = ([x], gradient) => {
    gradient[0] = -Math.tanh(x / 2);
    return -2 * Math.log(Math.cosh(x / 2));
  };
  const { first } = run(KERNELS["split HMC"](logistic, 1), [0], 200_000);
  expectMean(
    first.map((x) => x * x),
    Math.PI ** 2 / 3,
    0.05,
  );
  expectMean(
    first.map((x) => Number(Math.abs(x) > 5)),
    2 / (1 + Math.exp(5)),
    0.001,
  );
});

test("on a standard normal, split HMC accepts every trajectory of one evaluation", () => {
  let evaluations = 0;
  const normal = (x, gradient) => {
    evaluations++;
    gradient.set(x.map((value) => -value));
    return -0.5 * x.reduce((total, value) => total + value * value, 0);
  };
  const chain = new SplitHmcChain(normal, 500, new Random("normal"));
  chain.moveTo(new Float64Array(500));
  for (let i = 0; i < 20; i++) expect(chain.transition().acceptance).toBeCloseTo(1, 9);
  expect(evaluations).toBe(21);
});

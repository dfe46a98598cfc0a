import { z } from "zod";
import type { Diagnostics, Method, Step } from "../../fitting/method.ts";
import { logSumExp } from "../../numerics/distributions/special.ts";
import { dirichletLogWeights } from "../../numerics/product-of-t/dirichlet.ts";
import type { ProductOfT } from "../../numerics/product-of-t/product.ts";
import type { Random } from "../../numerics/random/random.ts";
import { relativeEss, weightsFromLogs } from "../../numerics/statistics/descriptive.ts";
import { PoeApproximation } from "../../poe/approximation.ts";
import { poeLearned } from "../../poe/learned/poe-learned.ts";
import { poe } from "../../poe/poe.ts";
import { type Example, exampleOption, exampleProduct, quadrature } from "./examples.ts";

const SIZES = [10, 100, 500, 1000, 5000, 10_000, 50_000, 100_000, 500_000, 1_000_000];

function drawsOption(fallback: number) {
  return z.int().min(SIZES[0]).max(5e6).default(fallback).describe("the most Dirichlet draws");
}

/** The Dirichlet estimate's error in nats, and its relative ESS, on ever more of one stream of draws. */
function estimatorCurve(q: ProductOfT, logNormaliser: number, most: number, rng: Random): Diagnostics {
  const logWeights = dirichletLogWeights(q, most, rng);
  const draws = [...SIZES.filter((size) => size < most), most];
  const logErrors = draws.map((size) => logSumExp(logWeights.subarray(0, size)) - Math.log(size) - logNormaliser);
  const relativeEsses = draws.map((size) => relativeEss(weightsFromLogs(logWeights.subarray(0, size))));
  return {
    draws,
    logErrors,
    relativeEsses,
    dirichletError: logErrors[draws.length - 1],
    dirichletEss: relativeEsses[draws.length - 1],
  };
}

/** Fits nothing. Its answer is the example itself, so a KL of zero also checks the scoring. */
export const givenProduct: Method<{ example: Example; draws: number }> = {
  name: "given-product",
  summary: "An example product as it stands, recording the Dirichlet estimator's error against quadrature",
  options: z.strictObject({ example: exampleOption, draws: drawsOption(1_000_000) }),
  *fit(_, rng, { example, draws }) {
    const q = exampleProduct(example);
    const curve = estimatorCurve(q, quadrature(example).logNormaliser, draws, rng);
    yield { approximation: () => new PoeApproximation(q), diagnostics: () => curve };
  },
};

export const fittedProduct: Method<{ method: "poe" | "poe-learned"; draws: number }> = {
  name: "fitted-product",
  summary: "A method's fitted product, recording the Dirichlet estimator's error against an estimator that works on z",
  options: z.strictObject({
    method: z.enum(["poe", "poe-learned"]).describe("the method that fits it, at its defaults"),
    draws: drawsOption(500_000),
  }),
  *fit(meter, rng, options) {
    const method: Method = options.method === "poe" ? poe : poeLearned;
    const settings = method.options.parse(options.method === "poe" ? {} : { covers: "all" });
    let last: Step | undefined;
    for (const step of method.fit(meter, rng.split("fit"), settings)) last = step;
    const fitted = last?.approximation();
    if (!(fitted instanceof PoeApproximation)) throw new RangeError(`${options.method} gave no product of experts`);
    const [referenceSet] = fitted
      .normaliser(rng.split("yardstick"), "full")
      .estimates.filter(({ sound, estimator }) => sound && estimator !== "dirichlet")
      .sort((a, b) => a.se - b.se);
    const curve = referenceSet && {
      ...estimatorCurve(fitted.product, referenceSet.value, options.draws, rng.split("dirichlet")),
      referenceSe: referenceSet.se,
    };
    yield { approximation: () => fitted, diagnostics: () => ({ ...last?.diagnostics?.(), ...curve }) };
  },
};

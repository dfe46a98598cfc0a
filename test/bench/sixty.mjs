// triangular's reverse KL on the 60 posteriors of 14 to 1,006 dimensions that lack posteriordb's draws.
// Usage: node test/bench/sixty.mjs BUDGET [PATTERN], where PATTERN is a regular expression that picks posteriors.
import { createMeter } from "../../dist/harness/cell/meter.js";
import { readSummary } from "../../dist/models/posteriordb/summary-file.js";
import { logSumExp } from "../../dist/numerics/distributions/special.js";
import { Random } from "../../dist/numerics/random/random.js";
import { estimateMean } from "../../dist/numerics/statistics/descriptive.js";
import { figure, methodOf, secondsOf, sourceOf, startTable } from "./measuring.mjs";

// A model's centred and non-centred forms, versions and data sets make one group. Groups that are not in the
// `hierarchical` suite, `pilots` and radon's variable intercept aside, were taken in the order of their names' SHA-256
// for as long as they fitted into 20. No method was tuned on those.
const HELD_OUT = [
  "Mtbh_data-Mtbh_model",
  "dogs-dogs_nonhierarchical",
  "ecdc0401-covid19imperial_v2",
  "ecdc0401-covid19imperial_v3",
  "ecdc0501-covid19imperial_v2",
  "ecdc0501-covid19imperial_v3",
  "fims_Aus_Jpn_irt-2pl_latent_reg_irt",
  "hmm_gaussian_simulated-hmm_gaussian",
  "loss_curves-losscurve_sislob",
  "radon_all-radon_partially_pooled_centered",
  "radon_all-radon_partially_pooled_noncentered",
  "radon_all-radon_variable_slope_centered",
  "radon_all-radon_variable_slope_noncentered",
  "radon_mn-radon_partially_pooled_centered",
  "radon_mn-radon_partially_pooled_noncentered",
  "radon_mn-radon_variable_slope_centered",
  "radon_mn-radon_variable_slope_noncentered",
  "rstan_downloads-prophet",
  "sat-hier_2pl",
  "science_irt-grsm_latent_reg_irt",
];
const DEVELOPED_ON = [
  "GLMM_Poisson_data-GLMM_Poisson_model",
  "GLMM_data-GLMM1_model",
  "Mh_data-Mh_model",
  "Mth_data-Mth_model",
  "butterfly-multi_occupancy",
  "election88-election88_full",
  "iohmm_reg_simulated-iohmm_reg",
  "irt_2pl-irt_2pl",
  "lsat_data-lsat_model",
  "mcycle_gp-accel_gp",
  "mcycle_splines-accel_splines",
  "normal_5-normal_mixture_k",
  "pilots-pilots",
  "radon_all-radon_county_intercept",
  "radon_all-radon_hierarchical_intercept_centered",
  "radon_all-radon_hierarchical_intercept_noncentered",
  "radon_all-radon_variable_intercept_centered",
  "radon_all-radon_variable_intercept_noncentered",
  "radon_all-radon_variable_intercept_slope_centered",
  "radon_all-radon_variable_intercept_slope_noncentered",
  "radon_mn-radon_county_intercept",
  "radon_mn-radon_hierarchical_intercept_centered",
  "radon_mn-radon_hierarchical_intercept_noncentered",
  "radon_mn-radon_variable_intercept_centered",
  "radon_mn-radon_variable_intercept_noncentered",
  "radon_mn-radon_variable_intercept_slope_centered",
  "radon_mn-radon_variable_intercept_slope_noncentered",
  "radon_mod-radon_county",
  "rats_data-rats_model",
  "seeds_data-seeds_centered_model",
  "seeds_data-seeds_model",
  "seeds_data-seeds_stanified_model",
  "state_wide_presidential_votes-hierarchical_gp",
  "surgical_data-surgical_model",
  "synthetic_grid_RBF_kernels-kronecker_gp",
  "three_men1-ldaK2",
  "three_men2-ldaK2",
  "three_men3-ldaK2",
  "timssAusTwn_irt-gpcm_latent_reg_irt",
  "uk_drivers-state_space_stochastic_level_stochastic_seasonal",
];
const DRAWS = 3000;
const GOOD = 0.1;

const [budget, pattern = ""] = process.argv.slice(2);
const { method, options } = methodOf("triangular");

async function measure(name) {
  const draws = readSummary(name)?.status === "passed" ? "summary" : "none";
  const model = (await sourceOf(`${name}[draws=${draws}]`)).load();
  const { meter, ledger } = createMeter(model.target, Number(budget));
  let last;
  const seconds = secondsOf(() => {
    for (last of method.fit(meter, new Random("sixty", name, budget), options));
  });
  const q = last.approximation();
  const points = q.sample(DRAWS, new Random("judge"));
  const logP = new Float64Array(DRAWS);
  model.target.evaluate(points, logP);
  const logWeights = q.evaluate(points).logDensity.map((logQ, i) => logP[i] - logQ);
  const truth = model.summary?.()?.logNormaliser;
  const elbo = estimateMean(logWeights);
  const logZ = truth?.value ?? logSumExp(logWeights) - Math.log(DRAWS);
  const kl = Number.isNaN(elbo.value) ? Infinity : logZ - elbo.value;
  return { dim: q.dim, kl, se: Math.hypot(elbo.se, truth?.se ?? 0), truth, evaluations: ledger.charged, seconds };
}

const printRow = startTable("Posterior", "Held out", "D", "Reverse KL", "Its error", "log Z", "Evaluations", "Seconds");
for (const [set, names] of Object.entries({ no: DEVELOPED_ON, yes: HELD_OUT })) {
  const chosen = names.filter((name) => new RegExp(pattern).test(name));
  let good = 0;
  for (const name of chosen) {
    try {
      const { dim, kl, se, truth, evaluations, seconds } = await measure(name);
      printRow(
        name,
        set,
        dim,
        figure(kl, 2),
        figure(se, 1),
        truth ? "ground truth" : "own",
        evaluations,
        figure(seconds, 2),
      );
      if (kl < GOOD) good++;
    } catch (error) {
      if (error.name !== "Diverged") throw error;
      printRow(name, set, "", `diverged: ${error.message}`, "", "", "", "");
    }
  }
  printRow(`Under ${GOOD}`, set, "", `${good} of ${chosen.length}`, "", "", "", "");
}

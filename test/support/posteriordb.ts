import { cpSync, existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { EIGHT_SCHOOLS_PROGRAM } from "../../models/stan/eight-schools.ts";
import { folderWith } from "./stan.ts";

export const SHARED_DATA = fileURLToPath(new URL("../../../shared/data", import.meta.url));
export const hasPosteriordb = existsSync(`${SHARED_DATA}/posteriordb`);

const GP_PRIORS = "rho ~ gamma(25, 4); alpha ~ normal(0, 2);";

/** Our own programs for six of posteriordb's models, written from their mathematics. */
const PROGRAMS = {
  eight_schools_noncentered: EIGHT_SCHOOLS_PROGRAM,
  eight_schools_centered: `data { int J; vector[J] y; vector[J] sigma; }
    parameters { vector[J] theta; real mu; real<lower=0> tau; }
    model { mu ~ normal(0, 5); tau ~ cauchy(0, 5); theta ~ normal(mu, tau); y ~ normal(theta, sigma); }`,
  earn_height: `data { int N; vector[N] earn, height; }
    parameters { vector[2] beta; real<lower=0> sigma; }
    model { (earn - beta[2] * height) ~ normal(beta[1], sigma); }`,
  garch11: `data { int T; vector[T] y; real sigma1; }
    parameters { real mu; real<lower=0> alpha0; real<lower=0, upper=1> alpha1; real<lower=0, upper=1 - alpha1> beta1; }
    model {
      vector[T] v = rep_vector(square(sigma1), T);
      for (t in 2:T) v[t] = alpha0 + alpha1 * square(y[t - 1] - mu) + beta1 * v[t - 1];
      y ~ normal(mu, sqrt(v));
    }`,
  gp_regr: `data { int N; array[N] real x; vector[N] y; }
    parameters { real<lower=0> rho, alpha, sigma; }
    model {
      ${GP_PRIORS} sigma ~ normal(0, 1);
      y ~ multi_normal(zeros_vector(N), add_diag(gp_exp_quad_cov(x, alpha, rho), sigma));
    }`,
  gp_pois_regr: `data { int N; array[N] real x; array[N] int k; }
    parameters { real<lower=0> rho, alpha; vector[N] white; }
    transformed parameters { vector[N] f = cholesky_decompose(add_diag(gp_exp_quad_cov(x, alpha, rho), 1e-10)) * white; }
    model { ${GP_PRIORS} white ~ std_normal(); k ~ poisson_log(f); }`,
};

/** A temporary posteriordb: the real entries, data and draws of six posteriors, under our own programs. */
export function layPosteriordb(): string {
  const programs = Object.entries(PROGRAMS).map(([name, text]) => [
    `posterior_database/models/stan/${name}.stan`,
    text,
  ]);
  const folder = folderWith(Object.fromEntries(programs));
  cpSync(`${SHARED_DATA}/posteriordb`, folder, { recursive: true });
  return folder;
}

/** The hierarchical model of coaching effects, non-centred: each effect is the mean plus a multiple of the spread. */
export const EIGHT_SCHOOLS_PROGRAM = `data {
  int<lower=1> J;
  vector[J] y;
  vector<lower=0>[J] sigma;
}
parameters {
  vector[J] z;
  real mu;
  real<lower=0> tau;
}
transformed parameters {
  vector[J] theta = mu + tau * z;
}
model {
  mu ~ normal(0, 5);
  tau ~ cauchy(0, 5);
  z ~ std_normal();
  y ~ normal(theta, sigma);
}
`;

/** Each school's estimated effect and its standard error, from Rubin (1981). */
export const EIGHT_SCHOOLS_DATA = `{
  "J": 8,
  "y": [28, 8, -3, 7, -1, 1, 18, 12],
  "sigma": [15, 10, 16, 11, 9, 11, 10, 18]
}`;

// A stock-recruitment curve with lognormal AR(1) residuals. Spawning biomass and recruits come
// divided by their geometric means, so the priors have no units.
functions {
  #include functions/prior.stan

  // Log recruits on the curve, less their value at a spawning biomass of 1.
  vector log_shape(int curve, real b, vector spawners) {
    if (curve == 1) return log(fmin(spawners, b)) - log(fmin(1, b));
    if (curve == 2) return log(spawners) - log1p(b * spawners) + log1p(b);
    return log(spawners) - b * (spawners - 1);
  }
}
data {
  int<lower=1, upper=3> curve;  // hockey stick, Beverton-Holt, Ricker
  int<lower=0, upper=1> autocorrelated;
  int<lower=2> years;
  vector<lower=0>[years] spawners;
  vector[years] log_recruits;
  array[years - 1] int<lower=1> gap;  // years from one pair to the next
  real<lower=0> least_b;
  real<lower=least_b> greatest_b;
  array[3] real level_prior;
  array[3] real b_prior;
  array[3] real sd_prior;
  array[3] real rho_prior;
}
parameters {
  real level;
  real<lower=log(least_b), upper=log(greatest_b)> log_b;
  real<lower=0> sigma;
  vector<lower=-1, upper=1>[autocorrelated] rho;
}
transformed parameters {
  vector[years] centre = level + log_shape(curve, exp(log_b), spawners);
  vector[years] spread = rep_vector(sigma, years);
  if (autocorrelated) {
    vector[years] residual = log_recruits - centre;
    vector[years] carry = rep_vector(0, years);
    for (t in 2:years) {
      carry[t] = pow(rho[1], gap[t - 1]);
      centre[t] += carry[t] * residual[t - 1];
    }
    spread = sigma * sqrt((1 - square(carry)) / (1 - square(rho[1])));
  }
}
model {
  level ~ prior(level_prior);
  target += prior_lupdf(exp(log_b) | b_prior) + log_b;
  sigma ~ prior(sd_prior);
  if (autocorrelated) rho ~ prior(rho_prior);
  log_recruits ~ normal(centre, spread);
}

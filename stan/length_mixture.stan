// Lengths as a mixture of normals, one for each age. The samples share the means and SDs, and each
// has its own proportions. Ages that were read enter given their length class.
functions {
  #include functions/prior.stan
}
data {
  int<lower=1> samples;
  int<lower=2> classes;
  int<lower=2> ages;
  vector[classes + 1] edges;
  int<lower=0, upper=1> von_bertalanffy;
  int<lower=0, upper=1> constant_cv;
  vector[ages] years_older;  // than the first age
  // Aged animals contribute P(age | class), which these three sums carry.
  matrix[classes, samples] measured_less_aged;
  matrix[classes, ages] aged_by_class;
  matrix[ages, samples] aged_by_sample;
  // The parameters are multiples of these guesses, so the priors have no units.
  real<lower=0> first_guess;
  vector<lower=0>[von_bertalanffy ? 1 : ages - 1] step_guess;
  real<lower=0> typical_step;
  real<lower=0> typical_length;
  array[3] real first_mean_prior;
  array[3] real step_prior;
  array[3] real sd_prior;
  array[3] real k_prior;
  real<lower=0> concentration;
}
parameters {
  // ADVI starts with unit variances. Without the multipliers, it would blur all ages into one.
  real<multiplier=0.05> first_shift;
  vector<multiplier=0.05>[von_bertalanffy ? 1 : ages - 1] log_step;
  vector<multiplier=0.1>[von_bertalanffy] log_k;
  real<multiplier=0.05> log_sd;
  array[samples] simplex[ages] proportion;
}
transformed parameters {
  real first_mean = first_guess * exp(first_shift * typical_step / first_guess);
  vector[ages] mean_length = rep_vector(first_mean, ages);
  vector[ages] sd_length = rep_vector(typical_step * exp(log_sd), ages);
  if (von_bertalanffy) {
    // The curve through the first and the last mean, which the data fix far better than L-infinity.
    vector[ages] grown = 1 - exp(-exp(log_k[1]) * years_older);
    mean_length += step_guess[1] * exp(log_step[1]) * grown / grown[ages];
  } else {
    mean_length += append_row(0, cumulative_sum(step_guess .* exp(log_step)));
  }
  if (constant_cv) sd_length .*= mean_length / typical_length;
}
model {
  matrix[classes, ages] chance;
  matrix[ages, samples] shares;
  for (a in 1:ages) {
    vector[classes + 1] below = Phi((edges - mean_length[a]) / sd_length[a]);
    // The floor stops a stray length from having no probability at all.
    chance[ : , a] = tail(below, classes) - head(below, classes) + 1e-9;
  }
  for (s in 1:samples) shares[ : , s] = proportion[s];

  first_shift ~ prior(first_mean_prior);
  target += prior_lupdf(exp(log_step) | step_prior) + sum(log_step);
  target += prior_lupdf(exp(log_sd) | sd_prior) + log_sd;
  if (von_bertalanffy) target += prior_lupdf(exp(log_k) | k_prior) + sum(log_k);
  target += sum((concentration - 1 + aged_by_sample) .* log(shares));
  target += sum(aged_by_class .* log(chance));
  target += sum(measured_less_aged .* log(chance * shares));
}

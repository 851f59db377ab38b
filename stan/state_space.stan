// The age-structured state-space model: numbers with process error, F as a correlated random walk,
// and catch at age and indices with errors on the log scale.
functions {
  #include functions/prior.stan
  #include functions/ar1.stan
  #include functions/log_errors.stan
  #include functions/f_walk.stan
  #include functions/cohort_guide.stan
}
data {
  int<lower=3> years;
  int<lower=2> ages;
  int<lower=0, upper=1> plus_group, heavy_tails;
  array[ages] vector<lower=0>[years] natural_mortality;
  int<lower=1> f_groups, sd_groups;
  array[ages] int<lower=1, upper=f_groups> f_group;
  array[ages] int<lower=1, upper=sd_groups> sd_group;
  array[ages] vector<lower=0, upper=1>[years] pooled;  // counted in the catch of the age below

  int<lower=ages + 1> series;                          // each age's catch, then the indices
  array[series - ages, 2] int<lower=1, upper=ages> index_ages;
  array[series - ages, ages] vector<lower=0>[years] index_weight;
  vector<lower=0, upper=1>[series - ages] index_timing;
  int<lower=0> observations;
  array[observations] int<lower=1> cell;               // counted series by series
  vector[observations] log_observed;
  vector[ages] log_typical;                            // the scale of the priors on numbers

  array[3] real prior_process_sd, prior_f_sd, prior_f_rho, prior_first_f, prior_first_numbers,
                prior_recruitment_level, prior_recruitment_sd, prior_recruitment_rho,
                prior_catch_sd, prior_index_sd, prior_catchability, prior_degrees_of_freedom;

  // For the sampler's coordinates only: the catches of single ages, and which cells have one.
  array[ages] vector[years] guide_log_catch, guide_seen;
}
transformed data {
  int indices = series - ages;
  matrix[years, years] year_waves = cosine_waves(years);
  matrix[f_groups, f_groups] age_waves = cosine_waves(f_groups)';
  vector[years] year_roughness = wave_roughness(years);
  vector[f_groups] age_roughness = wave_roughness(f_groups);
  array[years * series] int sd_of;
  for (s in 1 : series)
    for (y in 1 : years) sd_of[(s - 1) * years + y] = s <= ages ? sd_group[min(s, ages)]
                                                                : sd_groups + s - ages;
}
parameters {
  // The states, in coordinates whose posterior is near a unit normal whatever the SDs are.
  matrix[years, f_groups] f_wave;
  array[ages] vector[years] numbers_offset;

  real<lower=0> process_sd, f_sd, recruitment_level, recruitment_sd;
  real<lower=0, upper=1> f_rho;
  real<lower=-1, upper=1> recruitment_rho;
  vector<lower=0>[sd_groups] catch_sd;
  vector<lower=0>[indices] index_sd, catchability;
  vector<lower=2>[heavy_tails] degrees_of_freedom;
}
transformed parameters {
  matrix[years, f_groups] log_f;
  array[ages] vector[years] log_numbers;
  array[ages - 1] vector[years - 1] log_survivors;     // what reaches each age but the first
  vector[years * series] log_expected;
  real log_jacobian;                                   // from the coordinates to the states
  {
    matrix[years, f_groups] scale
        = wave_scales(year_roughness, age_roughness, age_waves[ : , 1], f_sd, f_rho, 0.3);
    log_f = year_waves * (scale .* f_wave) * age_waves - 1;
    log_jacobian = sum(log(scale));

    array[ages] vector[years] z, log_caught, from_catch, precision;
    for (a in 1 : ages) {
      vector[years] f = exp(log_f[ : , f_group[a]]);
      z[a] = f + natural_mortality[a];
      log_caught[a] = log(f ./ z[a] .* (1 - exp(-z[a])));
      from_catch[a] = guide_log_catch[a] - log_caught[a];
      precision[a] = guide_seen[a] / square(catch_sd[sd_group[a]]);
    }

    // Each number is a precision-weighted mean of what the process and the catches expect of it,
    // plus its offset in units of that mean's SD.
    array[2, ages] vector[years] guide = cohort_guide(from_catch, precision, z, process_sd, plus_group);
    for (a in 1 : ages) {
      vector[years] held = a == 1 ? rep_vector((1 - square(recruitment_rho)) / square(recruitment_sd), years)
                                  : append_row(1, rep_vector(inv_square(process_sd), years - 1));
      vector[years] spread = inv_sqrt(held + guide[1, a]);
      vector[years] share = held .* square(spread);
      vector[years] n = spread .* (spread .* guide[2, a] + numbers_offset[a]);
      log_jacobian += sum(log(spread));
      if (a == 1) {
        n += share * (log_typical[1] + log(recruitment_level));
      } else {
        vector[years - 1] arriving = head(log_numbers[a - 1] - z[a - 1], years - 1);
        if (plus_group && a == ages) {
          n[1] += share[1] * log_typical[a];
          for (y in 2 : years) {
            arriving[y - 1] = log_sum_exp(arriving[y - 1], n[y - 1] - z[a, y - 1]);
            n[y] += share[y] * arriving[y - 1];
          }
        } else {
          n += share .* append_row(log_typical[a], arriving);
        }
        log_survivors[a - 1] = arriving;
      }
      log_numbers[a] = n;
    }

    matrix[years, series] expected;
    for (a in 1 : ages) expected[ : , a] = exp(log_numbers[a] + log_caught[a]);
    for (back in 1 : ages - 1) {
      int a = ages - back;
      if (sum(pooled[a + 1]) > 0) expected[ : , a] += pooled[a + 1] .* expected[ : , a + 1];
    }
    for (k in 1 : indices) {
      vector[years] seen = rep_vector(0, years);
      for (a in index_ages[k, 1] : index_ages[k, 2])
        seen += index_weight[k, a] .* exp(log_numbers[a] - index_timing[k] * z[a]);
      expected[ : , ages + k] = catchability[k] * seen;
    }
    log_expected = log(to_vector(expected));
  }
}
model {
  target += log_jacobian;
  log_f ~ f_walk(f_sd, f_rho);
  log_numbers[1] ~ ar1(log_typical[1] + log(recruitment_level), recruitment_rho, recruitment_sd);
  for (a in 2 : ages) tail(log_numbers[a], years - 1) ~ normal(log_survivors[a - 1], process_sd);

  // The first year's priors are on the natural scale, hence the Jacobians.
  vector[ages - 1] log_first = to_vector(log_numbers[2 : ages, 1]) - log_typical[2 : ages];
  exp(log_first) ~ prior(prior_first_numbers);
  exp(log_f[1])' ~ prior(prior_first_f);
  target += sum(log_first) + sum(log_f[1]);

  process_sd ~ prior(prior_process_sd);
  f_sd ~ prior(prior_f_sd);
  f_rho ~ prior(prior_f_rho);
  recruitment_level ~ prior(prior_recruitment_level);
  recruitment_sd ~ prior(prior_recruitment_sd);
  recruitment_rho ~ prior(prior_recruitment_rho);
  catch_sd ~ prior(prior_catch_sd);
  index_sd ~ prior(prior_index_sd);
  catchability ~ prior(prior_catchability);
  degrees_of_freedom - 2 ~ prior(prior_degrees_of_freedom);

  log_observed ~ log_errors(log_expected[cell], append_row(catch_sd, index_sd)[sd_of[cell]],
                            degrees_of_freedom);
}
generated quantities {
  vector[observations] log_lik;
  vector[years * series] log_replicated;
  {
    vector[years * series] sd = append_row(catch_sd, index_sd)[sd_of];
    log_lik = pointwise_log_errors(log_observed, log_expected[cell], sd[cell], degrees_of_freedom);
    log_replicated = log_errors_rng(log_expected, sd, degrees_of_freedom);
  }
}

// The age-structured state-space model: numbers with process error, F as a correlated random walk,
// and catch at age and indices with errors on the log scale. A parameter that the settings do not
// ask for has no elements.
functions {
  #include functions/prior.stan
  #include functions/ar1.stan
  #include functions/random_walk.stan
  #include functions/log_errors.stan
  #include functions/correlated_errors.stan
  #include functions/survey_errors.stan
  #include functions/f_walk.stan
  #include functions/age_structure.stan
  #include functions/cohort_guide.stan
}
data {
  int<lower=3> years;
  int<lower=2> ages;
  int<lower=0, upper=1> plus_group, ar1_recruits, correlated_f, heavy_tails;
  array[ages] vector<lower=0>[years] natural_mortality;
  vector[ages] log_typical;                            // the scale of the priors on numbers

  // Fishing and the catch.
  int<lower=1> f_groups, f_sds, catch_sds;
  array[ages] int<lower=1, upper=f_groups> f_group;
  array[f_groups] int<lower=1, upper=f_sds> f_sd_group;
  matrix[f_groups, f_groups] f_distance;
  array[ages] vector<lower=0, upper=1>[years] fished;  // 0 in a closed year or at an unfished age
  array[ages] vector<lower=0, upper=1>[years] pooled;  // counted in the catch of the age below
  int<lower=0> scaled_years;
  array[scaled_years] int<lower=1, upper=years> scaled_year;

  // The indices. One without a power or a drift has 0 for it.
  int<lower=1> indices, catchabilities, index_sds;
  int<lower=0> powers, drifts;
  array[indices, 2] int<lower=1, upper=ages> index_ages;
  array[indices, ages] vector<lower=0>[years] index_weight, index_f_share;
  vector[indices] log_typical_index;
  array[indices] int<lower=0> catchability_of, power_of, drift_of;

  // The observations. Cells are counted series by series: each age's catch, then the indices.
  int<lower=ages + indices, upper=ages + indices> series;
  int<lower=0> observations, independents, surveys;
  array[observations] int<lower=1> cell;
  vector[observations] log_observed;
  array[series] int<lower=1, upper=catch_sds + index_sds> sd_of;
  vector<lower=0>[years * series] known_variance, root_weight;
  array[independents] int<lower=1, upper=observations> independent;
  // Each survey with correlated errors has a run of series, and so of cells and of observations.
  array[surveys] int<lower=0> first_series, last_series, first_seen, last_seen;
  array[observations] int<lower=1> cell_in_survey;
  matrix[series, series] ages_apart;

  array[3] real prior_process_sd, prior_f_sd, prior_f_rho, prior_first_f, prior_first_numbers,
                prior_recruitment_level, prior_recruitment_sd, prior_recruitment_rho,
                prior_catch_sd, prior_index_sd, prior_catchability, prior_degrees_of_freedom,
                prior_index_rho, prior_index_power, prior_drift_sd, prior_catch_scale;

  // For the sampler's coordinates only: the catches of single ages, which cells have one, and each
  // index value's part in the mean of those with its catchability.
  array[ages] vector[years] guide_log_catch, guide_seen;
  array[indices] vector[years] guide_part;
}
transformed data {
  matrix[years, years] year_waves = cosine_waves(years);
  matrix[f_groups, f_groups] age_waves = cosine_waves(f_groups);
  vector[years] roughness = wave_roughness(years);
  array[years * series] int series_of;
  for (i in 1 : years * series) series_of[i] = (i - 1) %/% years + 1;
  array[surveys] int first_cell, last_cell;
  array[surveys * years] int alike;                    // survey by survey
  for (s in 1 : surveys) {
    first_cell[s] = (first_series[s] - 1) * years + 1;
    last_cell[s] = last_series[s] * years;
    alike[(s - 1) * years + 1 : s * years] = alike_years(
        cell_in_survey[first_seen[s] : last_seen[s]],
        known_variance[first_cell[s] : last_cell[s]], years);
  }
  // A weight divides the variance of an error, so the errors are modelled times its root.
  vector[observations] weighted = root_weight[cell] .* log_observed;
}
parameters {
  // The states and catchabilities, in coordinates whose posterior depends little on the SDs.
  matrix[years, f_groups] f_wave;
  array[ages] vector[years] numbers_offset;
  array[drifts] vector[years - 1] drift_wave;
  vector[catchabilities] index_level;

  real<lower=0> process_sd, recruitment_sd;
  vector<lower=0>[ar1_recruits] recruitment_level;
  vector<lower=-1, upper=1>[ar1_recruits] recruitment_rho;
  vector<lower=0>[f_sds] f_sd;
  vector<lower=0, upper=1>[correlated_f] f_rho;
  vector<lower=0>[catch_sds] catch_sd;
  vector<lower=0>[scaled_years] catch_scale;
  vector<lower=0>[index_sds] index_sd;
  vector<lower=0, upper=1>[surveys] index_rho;
  vector<lower=0>[powers] index_power;
  vector<lower=0>[drifts] drift_sd;
  vector<lower=2>[heavy_tails] degrees_of_freedom;
}
transformed parameters {
  matrix[years, f_groups] log_f;
  array[ages] vector[years] log_numbers;
  array[ages - 1] vector[years - 1] log_survivors;
  array[drifts] vector[years] log_drift;
  vector[catchabilities] catchability;
  vector[years * series] log_expected;
  real log_jacobian;                                   // from the coordinates to the states
  matrix[f_groups, f_groups] f_root = cholesky_decompose(fading_correlation(f_rho, f_distance));
  {
    // Log F. The waves have the mean of the SDs, and are then stretched to each group's own.
    real mean_sd = exp(mean(log(f_sd[f_sd_group])));
    matrix[years, f_groups] scale = wave_scales(
        roughness, columns_dot_self(mdivide_left_tri_low(mean_sd * f_root, age_waves)), 0.3);
    matrix[years, f_groups] amplitude = (scale .* f_wave) * age_waves';
    log_jacobian = sum(log(scale));
    if (f_sds > 1) {
      matrix[years, f_groups] stretch
          = wave_scales(roughness, inv_square(f_sd[f_sd_group])', 0.3)
            ./ wave_scales(roughness, rep_row_vector(inv_square(mean_sd), f_groups), 0.3);
      amplitude = stretch .* amplitude;
      log_jacobian += sum(log(stretch));
    }
    log_f = year_waves * amplitude - 1;

    // Mortality, and the share of the fish that is reported as caught.
    vector[years] log_scale = rep_vector(0, years);
    log_scale[scaled_year] = log(catch_scale);
    array[ages] vector[years] f, z, log_caught, from_catch, precision;
    for (a in 1 : ages) {
      vector[years] if_fished = exp(log_f[ : , f_group[a]]);
      f[a] = fished[a] .* if_fished;
      z[a] = f[a] + natural_mortality[a];
      log_caught[a] = log_caught_share(if_fished, natural_mortality[a]) - log_scale;
      from_catch[a] = guide_log_catch[a] - log_caught[a];
      precision[a] = guide_seen[a] / square(catch_sd[sd_of[a]]);
    }

    // Numbers.
    vector[ages] centre = log_typical;
    real recruits_precision = inv_square(recruitment_sd);
    if (ar1_recruits) {
      centre[1] += log(recruitment_level[1]);
      recruits_precision *= 1 - square(recruitment_rho[1]);
    }
    array[2, ages] vector[years] placed = guided_numbers(numbers_offset,
        cohort_guide(from_catch, precision, z, process_sd, plus_group), z, centre,
        recruits_precision, process_sd, plus_group);
    log_numbers = placed[1];
    for (a in 1 : ages) log_jacobian += sum(log(placed[2, a]));
    log_survivors = surviving(log_numbers, z, plus_group);

    // A drift has every wave but the constant one, so its mean is 0.
    for (d in 1 : drifts) {
      vector[years - 1] spread
          = wave_scales(roughness[2 : ], [inv_square(drift_sd[d])], 0.25)[ : , 1];
      log_drift[d] = year_waves[ : , 2 : ] * (spread .* drift_wave[d]);
      log_jacobian += sum(log(spread));
    }

    // Indices. The data fix an index's mean level, and its catchability follows from that.
    array[indices] vector[years] seen;
    vector[catchabilities] log_catchability = index_level;
    for (k in 1 : indices) {
      seen[k] = log_surveyed(log_numbers, f, index_weight[k], index_f_share[k], index_ages[k, 1],
                             index_ages[k, 2]);
      if (power_of[k]) seen[k] *= index_power[power_of[k]];
      if (drift_of[k]) seen[k] += log_drift[drift_of[k]];
      log_catchability[catchability_of[k]] -= dot_product(guide_part[k], seen[k]);
    }
    catchability = exp(log_catchability);
    log_jacobian += sum(log_catchability);
    matrix[years, indices] log_index;
    for (k in 1 : indices)
      log_index[ : , k] = log_typical_index[k] + log_catchability[catchability_of[k]] + seen[k];

    log_expected = to_vector(append_col(log_catches(log_numbers, log_caught, pooled), log_index));
  }
}
model {
  target += log_jacobian;
  log_f ~ f_walk(f_sd[f_sd_group], f_root);
  for (a in 2 : ages) tail(log_numbers[a], years - 1) ~ normal(log_survivors[a - 1], process_sd);
  if (ar1_recruits) {
    log_numbers[1] ~ ar1(log_typical[1] + log(recruitment_level[1]), recruitment_rho[1],
                         recruitment_sd);
  } else {
    log_numbers[1] ~ random_walk(recruitment_sd);
  }
  for (d in 1 : drifts) log_drift[d] ~ random_walk(drift_sd[d]);

  // The first year's priors are on the natural scale, hence the Jacobians.
  vector[ages - ar1_recruits] log_first
      = tail(to_vector(log_numbers[ : , 1]) - log_typical, ages - ar1_recruits);
  exp(log_first) ~ prior(prior_first_numbers);
  exp(log_f[1])' ~ prior(prior_first_f);
  target += sum(log_first) + sum(log_f[1]);

  process_sd ~ prior(prior_process_sd);
  recruitment_sd ~ prior(prior_recruitment_sd);
  recruitment_level ~ prior(prior_recruitment_level);
  recruitment_rho ~ prior(prior_recruitment_rho);
  f_sd ~ prior(prior_f_sd);
  f_rho ~ prior(prior_f_rho);
  catch_sd ~ prior(prior_catch_sd);
  catch_scale ~ prior(prior_catch_scale);
  catchability ~ prior(prior_catchability);
  index_sd ~ prior(prior_index_sd);
  index_rho ~ prior(prior_index_rho);
  index_power ~ prior(prior_index_power);
  drift_sd ~ prior(prior_drift_sd);
  degrees_of_freedom - 2 ~ prior(prior_degrees_of_freedom);

  vector[series] series_sd = append_row(catch_sd, index_sd)[sd_of];
  vector[years * series] mu = root_weight .* log_expected;
  vector[years * series] sd = sqrt(square(series_sd)[series_of] + known_variance);
  weighted[independent] ~ log_errors(mu[cell[independent]], sd[cell[independent]],
                                     degrees_of_freedom);
  for (s in 1 : surveys) {
    int i = first_seen[s], j = last_seen[s], c = first_cell[s], d = last_cell[s];
    weighted[i : j] ~ correlated_errors(mu[c : d], sd[c : d],
        between_ages(series_sd, index_rho[s], ages_apart, first_series[s], last_series[s]),
        cell_in_survey[i : j], segment(alike, (s - 1) * years + 1, years), degrees_of_freedom);
  }
}
generated quantities {
  vector[observations] log_lik;
  vector[years * series] log_replicated;
  {
    vector[series] series_sd = append_row(catch_sd, index_sd)[sd_of];
    vector[years * series] mu = root_weight .* log_expected;
    vector[years * series] sd = sqrt(square(series_sd)[series_of] + known_variance);
    log_lik = pointwise_log_errors(weighted, mu[cell], sd[cell], degrees_of_freedom);
    log_replicated = log_errors_rng(mu, sd, degrees_of_freedom);
    for (s in 1 : surveys) {
      int i = first_seen[s], j = last_seen[s], c = first_cell[s], d = last_cell[s];
      matrix[last_series[s] - first_series[s] + 1, last_series[s] - first_series[s] + 1] shared
          = between_ages(series_sd, index_rho[s], ages_apart, first_series[s], last_series[s]);
      log_lik[i : j] = pointwise_correlated_errors(weighted[i : j], mu[c : d], sd[c : d], shared,
          cell_in_survey[i : j], segment(alike, (s - 1) * years + 1, years), degrees_of_freedom);
      log_replicated[c : d] = correlated_errors_rng(mu[c : d], sd[c : d], shared,
          segment(alike, (s - 1) * years + 1, years), degrees_of_freedom);
    }
    log_lik += log(root_weight[cell]);
    log_replicated ./= root_weight;
  }
}

// The snow crab cohort model: 13 stages on the day the season opens, seen by a later survey.
// Mature crabs form four pools: males of instars 11, 12 and 13, and females.
// Numbers are worked out at the survey's assumed trawl efficiency, and rescaled on output.
functions {
  #include functions/prior.stan
  #include functions/ar1.stan
  #include functions/deviations.stan
  #include functions/log_errors.stan
  #include functions/correlated_errors.stan
  #include functions/crab_stages.stan
}
data {
  int<lower=3> years;
  matrix<lower=0>[years, 4] taken;        // each pool's catch, moved back to the opening
  int<lower=12> series;                   // the survey's 12, then any CPUE
  matrix[13, series] visibility;          // what each stage adds to each series
  matrix[years, series] unseen;           // what the catch takes out of each series
  vector<lower=0>[years * series] known_variance;
  int<lower=0> observations;
  array[observations] int<lower=1> cell;  // counted series by series
  vector[observations] log_observed;
  vector<lower=0>[13] typical;            // the scale of the priors on numbers
  real<lower=0, upper=1> assumed_efficiency;

  int<lower=0, upper=1> process_error, random_walk, recruitment_ar1, heavy_tails, free_efficiency;
  int<lower=0, upper=1> process_ar1, survey_correlation;
  array[3] matrix[series, series] sharing;  // who shares the errors of year, size and mature males
  matrix[series, series] instars_apart;

  array[11, 3] real prior_rate;
  array[3] real prior_recruits, prior_first_year, prior_observation_sd, prior_process_sd,
                prior_recruitment_sd, prior_recruitment_rho, prior_degrees_of_freedom,
                prior_trawl_efficiency, prior_cpue_scale, prior_process_persistence,
                prior_process_correlation, prior_shared_sd, prior_size_correlation;
}
transformed data {
  array[4] int immature = {2, 3, 4, 7};
  array[4] int soft = {5, 8, 10, 12};
  array[4] int hard = {6, 9, 11, 13};
  array[4] int sex = {1, 1, 1, 2};
  array[years * series] int series_of;
  for (i in 1 : years * series) series_of[i] = (i - 1) %/% years + 1;
  array[years] int group = alike_years(cell, known_variance, years);
}
parameters {
  // Sized as instar 10, which the data pin down better than instar 8. Like the next three,
  // it is relative to the typical numbers.
  vector<lower=0>[years] year_class;
  vector<lower=0>[4] first_immature;
  vector<lower=0>[4] second_survivors;
  vector<lower=0, upper=1>[4] first_soft_share;
  vector<lower=0>[5] moulting;            // instar 8 to 9, ..., 12 to 13
  vector<lower=0>[2] entry_margin;        // over the least rate that the catches allow
  vector<lower=0, upper=1>[2] staying;    // hard to hard, kuroko to kuroko
  vector<lower=0, upper=1>[2] maturing;   // males entering instars 11 and 12
  vector<lower=0>[series] observation_sd;

  // Each option's parameters have size zero while it is off.
  array[7] vector[process_error * (years - 1 - random_walk)] innovation;
  vector<lower=0>[process_error] process_sd;
  vector<lower=0>[recruitment_ar1] recruitment_level, recruitment_sd;
  vector<lower=-1, upper=1>[recruitment_ar1] recruitment_rho;
  vector<lower=2>[heavy_tails] degrees_of_freedom;
  vector<lower=0, upper=1>[free_efficiency] trawl_efficiency;
  vector<lower=0>[series - 12] cpue_scale;
  vector<lower=0, upper=1>[process_ar1] process_persistence, process_correlation;
  vector<lower=0>[3 * survey_correlation] shared_sd;
  vector<lower=0, upper=1>[survey_correlation] size_correlation;
}
transformed parameters {
  matrix[years, 13] numbers;
  vector[11] rate;
  matrix[process_error * (years - 1), 7] deviation;
  vector[years * series] log_expected;
  real log_jacobian;                      // from the parameters above to those with priors
  {
    real efficiency = free_efficiency ? trawl_efficiency[1] / assumed_efficiency : 1;
    matrix[years, 4] removed = efficiency * taken;
    matrix[years - 1, 7] shock = rep_matrix(1, years - 1, 7);
    if (process_ar1) {
      for (k in 1 : 7) deviation[ : , k] = innovation[k];
      deviation = ar1_deviations(deviation, process_sd[1], process_persistence[1],
                                 process_correlation[1]);
    } else if (process_error) {
      for (k in 1 : 7) deviation[ : , k] = deviations(innovation[k], process_sd[1], random_walk);
    }
    if (process_error) shock = exp(deviation);
    real to_instar_8 = typical[3] / (moulting[1] * moulting[2]);
    vector[years] instar_8 = to_instar_8 * year_class;
    vector[5] moulting_rate = moulting;
    log_jacobian = years * log(to_instar_8);
    if (process_ar1) {
      // The data fix each rate times its average shock, and a year class after two shocks. Those
      // are the parameters, so that a lasting drift does not drag them along a ridge.
      vector[5] average;
      for (k in 1 : 5) average[k] = mean(deviation[ : , k]);
      vector[years] met = append_row(deviation[ : , 1] - average[1], 0)
                          + append_row(deviation[2 : , 2] - average[2], [0, 0]');
      moulting_rate = moulting .* exp(-average);
      instar_8 = instar_8 .* exp(-met);
      log_jacobian -= sum(average) + sum(met);
    }
    array[13] vector[years] n = growing_stages(instar_8, first_immature .* typical[immature],
                                               moulting_rate, maturing, shock);

    // Survivors are positive by construction: the entry rates exceed what the catches need.
    vector[4] second = second_survivors .* typical[hard];
    array[4] matrix[years - 1, 2] line;
    for (p in 1 : 4)
      line[p] = survivor_line(second[p], n[soft[p]], removed[ : , p], staying[sex[p]],
                              shock[ : , 5 + sex[p]]);
    vector[2] entry = entry_margin + [fmax(least_entry_rate(line[2]), least_entry_rate(line[3])),
                                      least_entry_rate(line[4])]';

    // Year 1 is solved back from year 2, which keeps its poorly known split out of that bound.
    for (p in 1 : 4) {
      real share = first_soft_share[p];
      real carried = shock[1, 5 + sex[p]] * (share * entry[sex[p]] + (1 - share) * staying[sex[p]]);
      real total = (second[p] + removed[2, p]) / carried;
      n[soft[p], 1] = share * total;
      n[hard[p]] = removed[ : , p] + append_row((1 - share) * total, line[p] * [entry[sex[p]], 1]');
      log_jacobian += log(total / carried);
    }

    for (k in 1 : 13) numbers[ : , k] = n[k] / efficiency;
    rate = append_row(append_row(moulting_rate, entry), append_row(staying, maturing));
    matrix[years, series] expected = efficiency * (numbers * visibility - unseen);
    for (s in 13 : series) expected[ : , s] *= cpue_scale[s - 12];
    log_expected = log(to_vector(expected));
  }
}
model {
  target += log_jacobian;
  real efficiency = free_efficiency ? trawl_efficiency[1] / assumed_efficiency : 1;
  vector[years] recruits = efficiency * numbers[ : , 1] / typical[1];
  if (recruitment_ar1) {
    log(recruits) ~ ar1(log(recruitment_level[1]), recruitment_rho[1], recruitment_sd[1]);
    target += -sum(log(recruits));
  } else {
    recruits ~ prior(prior_recruits);
  }
  first_immature ~ prior(prior_first_year);
  efficiency * numbers[1, soft]' ./ typical[soft] ~ prior(prior_first_year);
  efficiency * (numbers[1, hard] - taken[1])' ./ typical[hard] ~ prior(prior_first_year);
  for (k in 1 : 11) rate[k] ~ prior(prior_rate[k]);
  observation_sd ~ prior(prior_observation_sd);

  for (k in 1 : 7) innovation[k] ~ std_normal();
  process_sd ~ prior(prior_process_sd);
  recruitment_level ~ prior(prior_recruits);
  recruitment_sd ~ prior(prior_recruitment_sd);
  recruitment_rho ~ prior(prior_recruitment_rho);
  degrees_of_freedom - 2 ~ prior(prior_degrees_of_freedom);
  trawl_efficiency ~ prior(prior_trawl_efficiency);
  cpue_scale ~ prior(prior_cpue_scale);
  process_persistence ~ prior(prior_process_persistence);
  process_correlation ~ prior(prior_process_correlation);
  shared_sd ~ prior(prior_shared_sd);
  size_correlation ~ prior(prior_size_correlation);

  if (survey_correlation) {
    vector[years * series] sd = sqrt(square(observation_sd)[series_of] + known_variance);
    log_observed ~ correlated_errors(log_expected, sd,
        survey_covariance(shared_sd, size_correlation[1], sharing, instars_apart), cell, group,
        degrees_of_freedom);
  } else {
    vector[observations] sd = sqrt(square(observation_sd)[series_of[cell]] + known_variance[cell]);
    log_observed ~ log_errors(log_expected[cell], sd, degrees_of_freedom);
  }
}
generated quantities {
  vector[observations] log_lik;
  vector[years * series] log_replicated;
  {
    vector[years * series] sd = sqrt(square(observation_sd)[series_of] + known_variance);
    if (survey_correlation) {
      matrix[series, series] shared = survey_covariance(shared_sd, size_correlation[1], sharing,
                                                        instars_apart);
      log_lik = pointwise_correlated_errors(log_observed, log_expected, sd, shared, cell, group,
                                            degrees_of_freedom);
      log_replicated = correlated_errors_rng(log_expected, sd, shared, group, degrees_of_freedom);
    } else {
      log_lik = pointwise_log_errors(log_observed, log_expected[cell], sd[cell], degrees_of_freedom);
      log_replicated = log_errors_rng(log_expected, sd, degrees_of_freedom);
    }
  }
}

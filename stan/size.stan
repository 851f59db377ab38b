// A size-structured crab stock: immature and mature numbers by cell, which is one class of one sex.
// Numbers are thousands and weights are kg, so biomass is in tonnes.
functions {
  #include functions/prior.stan
  #include functions/log_errors.stan
  #include functions/size_growth.stan
  #include functions/composition.stan

  vector part(vector x, data array[] int ends, data int k) {
    return x[ends[k] + 1 : ends[k + 1]];
  }
}
data {
  int<lower=1> years, sexes, classes, fleets, eras, knots, recruit_classes;
  int<lower=years, upper=years + 1> survey_years;
  vector[classes + 1] edges;
  vector[sexes * classes] weight;
  matrix[classes, knots] smooth;                    // turns knots into a curve of variance one
  array[2] vector[sexes * classes] typical_survey;  // immature and mature
  vector[sexes] typical_numbers;

  // The order of events. A time is the share of the year's M that has passed.
  real survey_time;
  vector[fleets] fleet_time;
  int<lower=0, upper=fleets> fleets_before_survey;
  int<lower=0> die_offs;
  array[years + 1] int<lower=1> regime, era;        // regime 1 has no die-off

  // Growth and the terminal moult.
  vector[2] growth_ends;
  int<lower=0> moults;
  matrix[moults, 2 * sexes] moult_design;           // the weight of each sex's two increments
  vector[moults] moult_increment, moult_sd;
  vector[sexes] moult_freedom, moult_squares;       // of the relative errors about their own line
  array[years] vector[sexes * classes] given_maturing;

  // Places in the row of 0, 1 and the logistic curves, or in that of 1 and the scales.
  int<lower=1> curves;
  int<lower=0> scales, efficiency_knots;
  array[fleets, sexes * classes] int capture_at, largest_at, retention_at, capture_scale_at;
  array[sexes * classes] int moult_at;
  array[eras, sexes * classes] int efficiency_at, efficiency_scale_at;
  vector[sexes * classes] given_efficiency, efficiency_sd;
  vector[fleets] handling_mortality;

  // The survey's biomass. A stage is 1 immature, 2 mature or 3 all.
  int<lower=1> series, observations;
  int<lower=0> split_sexes;                         // with an immature and a mature series
  array[series] int series_stage, immature_scale_at;
  array[series] vector[sexes * classes] series_cells;
  array[observations] int cell;                     // counted series by series
  vector[observations] log_observed;
  vector[series * survey_years] known_variance;
  vector[series] level_sd;

  // The catch. A part is 1 landed, 2 discarded or 3 total.
  int<lower=1> catch_series, catches, openings;
  int<lower=0> loose_series;
  array[catch_series] int catch_fleet, catch_part;
  array[catch_series] vector[sexes * classes] catch_cells;
  array[fleets, years] int leading, opening;        // the series that sets F, and that F's place
  array[fleets + 1] int opening_ends;
  vector[openings] leading_tonnes;
  array[catches] int catch_cell, catch_sd_at;
  vector[catches] log_catch, catch_variance;

  // Compositions: of the survey (fleet 0) by stage, or of a fleet by part.
  int<lower=1> groups, survey_groups, most_bins;     // the survey's come first
  array[groups] int group_fleet, group_part, bins, samples;
  array[groups, years + 1] int sample_year;
  array[groups] matrix[most_bins, sexes * classes] pooling;
  array[groups] matrix[most_bins, years + 1] log_shares;
  vector[groups] padding;

  real first_year_sd, f_sd, recruit_logit_sd, fleet_bias;
  array[curves, 3] real prior_midpoint;
  array[scales, 3] real prior_scale;
  array[3] real prior_natural_mortality_immature, prior_natural_mortality_mature, prior_die_off,
                prior_increment, prior_increment_cv, prior_recruitment_level,
                prior_recruitment_sd, prior_f_level, prior_curve_spread, prior_survey_sd,
                prior_catch_sd, prior_composition_sd, prior_composition_rho,
                prior_composition_bias, prior_immature_scale;

  // The parameters are strongly correlated. The sampler moves in coordinates in which a normal
  // approximation at the mode is standard. Any centre and root give the same posterior.
  array[21] int ends;
  vector[ends[21]] centre;
  matrix[ends[21], ends[21]] root;
}
transformed data {
  int cells = sexes * classes;
  vector[classes] width = (head(edges, classes) + tail(edges, classes)) / 2;
  vector[classes] along = (width - growth_ends[1]) / (growth_ends[2] - growth_ends[1]);
  vector[2 * sexes] end_width = to_vector(rep_matrix(growth_ends, sexes));
  array[cells] int sex_of;
  vector[cells] older;                              // beyond the classes that recruits enter
  for (i in 1 : cells) {
    sex_of[i] = (i - 1) %/% classes + 1;
    older[i] = (i - 1) % classes >= recruit_classes;
  }
  array[series * survey_years] int series_of;
  for (i in 1 : series * survey_years) series_of[i] = (i - 1) %/% survey_years + 1;
  matrix[series, observations] in_series = identity_matrix(series)[ : , series_of[cell]];
  vector[0] normal_errors;
}
parameters {
  vector[ends[21]] standardised;
}
transformed parameters {
  vector[2 * sexes] natural_mortality, increment;
  vector[sexes] increment_cv, recruitment_level;
  vector[1] recruitment_sd;
  vector[curves] curve_spread, curve_midpoint;
  vector[scales] scale;
  vector[series] survey_sd;
  vector[loose_series] catch_sd;
  vector[groups] composition_sd, composition_rho;
  vector[survey_groups] composition_bias;
  vector[split_sexes] immature_scale;
  vector[2 * sexes * die_offs] die_off;
  vector[sexes * (recruit_classes - 1)] recruit_logit;
  vector[2 * sexes * knots] first_year;
  vector[eras * sexes * efficiency_knots] efficiency_deviation;
  vector[sexes * (years + 1)] log_recruits;         // over the typical numbers
  vector[openings] f;
  vector[series * survey_years] log_expected;
  real log_jacobian, catch_log_lik, composition_log_lik;
  {
    vector[ends[21]] x = centre + root * standardised;
    // Log numbers are linear in M, so M is sampled nearly on its own scale, in a die-off too.
    natural_mortality = 0.05 * log1p_exp(4 * part(x, ends, 1));
    increment = exp(part(x, ends, 2));
    increment_cv = exp(part(x, ends, 3));
    recruitment_level = exp(part(x, ends, 4));
    recruitment_sd = exp(part(x, ends, 5));
    curve_spread = exp(part(x, ends, 6));
    if (scales) scale = exp(part(x, ends, 7));
    survey_sd = exp(part(x, ends, 8));
    if (loose_series) catch_sd = exp(part(x, ends, 9));
    composition_sd = exp(part(x, ends, 10));
    composition_bias = exp(part(x, ends, 11));
    if (split_sexes) immature_scale = exp(part(x, ends, 12));
    composition_rho = inv_logit(part(x, ends, 13));
    log_jacobian = sum(log_inv_logit(4 * part(x, ends, 1))) + sum(x[ends[2] + 1 : ends[13]])
                   + sum(log(composition_rho .* (1 - composition_rho)));
    if (die_offs) {
      die_off = 0.3 * log1p_exp(part(x, ends, 14)) ./ to_vector(rep_matrix(natural_mortality, die_offs));
      log_jacobian += sum(log_inv_logit(part(x, ends, 14))) - die_offs * sum(log(natural_mortality));
    }
    curve_midpoint = 10 * part(x, ends, 15);
    if (recruit_classes > 1) recruit_logit = part(x, ends, 16);
    first_year = part(x, ends, 17);
    if (efficiency_knots) efficiency_deviation = part(x, ends, 18);
    log_recruits = part(x, ends, 19);
    vector[openings] f_factor = exp(part(x, ends, 20));

    vector[2 + curves * classes] curve = append_row([0, 1]', to_vector(inv_logit(diag_post_multiply(
        rep_matrix(width, curves) - rep_matrix(curve_midpoint', classes), inv(curve_spread)))));
    vector[1 + scales] factor = rep_vector(1, 1 + scales);
    if (scales) factor[2 : ] = scale;
    array[fleets] vector[cells] capture, killed;
    array[fleets, 3] vector[cells] share;
    for (k in 1 : fleets) {
      capture[k] = curve[capture_at[k]] ./ curve[largest_at[k]] .* factor[capture_scale_at[k]];
      share[k, 1] = curve[retention_at[k]];
      share[k, 2] = 1 - share[k, 1];
      share[k, 3] = rep_vector(1, cells);
      killed[k] = share[k, 1] + handling_mortality[k] * share[k, 2];
    }
    array[catch_series] vector[cells] counted, exposed;
    for (j in 1 : catch_series) {
      counted[j] = catch_cells[j] .* weight .* share[catch_fleet[j], catch_part[j]];
      exposed[j] = counted[j] .* capture[catch_fleet[j]];
    }
    array[eras] vector[cells] efficiency;
    for (e in 1 : eras) {
      efficiency[e] = given_efficiency .* curve[efficiency_at[e]] .* factor[efficiency_scale_at[e]];
      if (efficiency_knots)
        efficiency[e] .*= exp(efficiency_sd .* to_vector(smooth * to_matrix(
            segment(efficiency_deviation, (e - 1) * sexes * knots + 1, sexes * knots), knots, sexes)));
    }

    // What M leaves of each maturity by the survey, by each fleet, and by the end of the year.
    array[1 + die_offs, 2] vector[cells] at_survey, at_end;
    array[1 + die_offs, 2, fleets] vector[cells] at_fleet;
    for (r in 1 : 1 + die_offs) {
      for (m in 1 : 2) {
        vector[sexes] rate = segment(natural_mortality, (m - 1) * sexes + 1, sexes);
        if (r > 1) rate .*= segment(die_off, (2 * (r - 2) + m - 1) * sexes + 1, sexes);
        at_survey[r, m] = exp(-survey_time * rate)[sex_of];
        at_end[r, m] = exp(-rate)[sex_of];
        for (k in 1 : fleets) at_fleet[r, m, k] = exp(-fleet_time[k] * rate)[sex_of];
      }
    }

    vector[2 * sexes] increment_mm = increment .* end_width;
    matrix[cells, cells] growth = rep_matrix(0, cells, cells);
    matrix[cells, sexes] entering = rep_matrix(0, cells, sexes);
    for (s in 1 : sexes) {
      int before = (s - 1) * classes;
      growth[before + 1 : before + classes, before + 1 : before + classes] = growth_matrix(edges,
          increment_mm[2 * s - 1] * (1 - along) + increment_mm[2 * s] * along, increment_cv[s]);
      if (recruit_classes == 1) entering[before + 1, s] = typical_numbers[s];
      else entering[before + 1 : before + recruit_classes, s] = typical_numbers[s] * softmax(append_row(
          0, segment(recruit_logit, (s - 1) * (recruit_classes - 1) + 1, recruit_classes - 1)));
    }
    matrix[cells, years + 1] recruits = entering * exp(to_matrix(log_recruits, sexes, years + 1));
    vector[cells] estimated_maturing = curve[moult_at];

    matrix[cells, 2] first = to_matrix(exp(smooth * to_matrix(first_year, knots, 2 * sexes)), cells, 2);
    vector[cells] immature = older .* first[ : , 1] .* typical_survey[1] ./ efficiency[1] + recruits[ : , 1];
    vector[cells] mature = first[ : , 2] .* typical_survey[2] ./ efficiency[1];
    array[3] matrix[cells, survey_years] seen;
    array[fleets] matrix[cells, years] caught;
    for (t in 1 : years) {
      int r = regime[t];
      vector[cells] left = rep_vector(1, cells);    // by the fleets so far
      vector[cells] visible = efficiency[era[t]];
      for (k in 1 : fleets) {
        if (leading[k, t]) {
          int i = opening[k, t];
          vector[cells] met = left .* (at_fleet[r, 1, k] .* immature + at_fleet[r, 2, k] .* mature);
          // F is sampled as a factor on one that about takes the catch: three terms of the series
          // of -log(1 - u), which stay finite when a stock is too small. The Jacobian in log F is 1.
          real u = leading_tonnes[i] / dot_product(exposed[leading[k, t]], met);
          real rate = f_factor[i] * u * (1 + u * (0.5 + u / 3));
          vector[cells] taken = -expm1(-rate * capture[k]);
          f[i] = rate;
          caught[k, : , t] = met .* taken;
          left .*= 1 - killed[k] .* taken;
        } else {
          caught[k, : , t] = rep_vector(0, cells);
        }
        if (k == fleets_before_survey) visible .*= left;
      }
      seen[1, : , t] = visible .* at_survey[r, 1] .* immature;
      seen[2, : , t] = visible .* at_survey[r, 2] .* mature;
      vector[cells] moulted = growth * (left .* at_end[r, 1] .* immature);
      vector[cells] matured = (given_maturing[t] + estimated_maturing) .* moulted;
      mature = left .* at_end[r, 2] .* mature + matured;
      immature = moulted - matured + recruits[ : , t + 1];
    }
    if (survey_years > years) {
      seen[1, : , survey_years] = efficiency[era[survey_years]] .* at_survey[regime[survey_years], 1] .* immature;
      seen[2, : , survey_years] = efficiency[era[survey_years]] .* at_survey[regime[survey_years], 2] .* mature;
    }
    seen[3] = seen[1] + seen[2];

    matrix[survey_years, series] biomass;
    for (j in 1 : series) biomass[ : , j] = ((series_cells[j] .* weight)' * seen[series_stage[j]])';
    for (j in 1 : series)
      if (immature_scale_at[j]) biomass[ : , j] *= immature_scale[immature_scale_at[j]];
    log_expected = log(to_vector(biomass));

    matrix[years, catch_series] tonnes;
    for (j in 1 : catch_series) tonnes[ : , j] = (counted[j]' * caught[catch_fleet[j]])';
    vector[1 + loose_series] added = rep_vector(0, 1 + loose_series);
    if (loose_series) added[2 : ] = square(catch_sd);
    catch_log_lik = normal_lpdf(log_catch | log(to_vector(tonnes)[catch_cell]),
                                sqrt(catch_variance + added[catch_sd_at]));

    composition_log_lik = 0;
    for (g in 1 : groups) {
      int k = group_fleet[g];
      composition_log_lik += composition_lpdf(share_errors(
          log_shares[g, : bins[g], : samples[g]],
          k ? diag_post_multiply(pooling[g, : bins[g]], share[k, group_part[g]])
              * caught[k, : , sample_year[g, : samples[g]]]
            : pooling[g, : bins[g]] * seen[group_part[g], : , sample_year[g, : samples[g]]],
          padding[g]) | composition_sd[g], composition_rho[g], k ? fleet_bias : composition_bias[g]);
    }
  }
}
model {
  target += log_jacobian + catch_log_lik + composition_log_lik;
  vector[observations] variance = square(survey_sd)[series_of[cell]] + known_variance[cell];
  log_observed ~ normal(log_expected[cell], sqrt(variance));
  // The mean error of a series keeps a fixed SD. Otherwise the many shares by size could pull the
  // stock away from the survey's level, and a large survey_sd would excuse that in every year.
  vector[series] precision = in_series * inv(variance);
  vector[series] mean_error = in_series * ((log_observed - log_expected[cell]) ./ variance) ./ precision;
  target += normal_lpdf(mean_error | 0, level_sd) - normal_lpdf(mean_error | 0, inv_sqrt(precision));
  // Likewise, the observed moults hold the line of growth with a fixed SD, and only their scatter
  // informs its CV.
  if (moults) moult_increment ~ normal(moult_design * (increment .* end_width), moult_sd);
  target += -dot_product(moult_freedom, log(increment_cv)) - 0.5 * sum(moult_squares ./ square(increment_cv));

  head(natural_mortality, sexes) ~ prior(prior_natural_mortality_immature);
  tail(natural_mortality, sexes) ~ prior(prior_natural_mortality_mature);
  die_off ~ prior(prior_die_off);
  increment ~ prior(prior_increment);
  increment_cv ~ prior(prior_increment_cv);
  recruitment_level ~ prior(prior_recruitment_level);
  recruitment_sd ~ prior(prior_recruitment_sd);
  log_recruits ~ normal(to_vector(rep_matrix(log(recruitment_level), years + 1)), recruitment_sd[1]);
  recruit_logit ~ normal(0, recruit_logit_sd);
  first_year ~ normal(0, first_year_sd);
  efficiency_deviation ~ std_normal();
  for (c in 1 : curves) curve_midpoint[c] ~ prior(prior_midpoint[c]);
  curve_spread ~ prior(prior_curve_spread);
  for (c in 1 : scales) scale[c] ~ prior(prior_scale[c]);
  survey_sd ~ prior(prior_survey_sd);
  catch_sd ~ prior(prior_catch_sd);
  composition_sd ~ prior(prior_composition_sd);
  composition_bias ~ prior(prior_composition_bias);
  immature_scale ~ prior(prior_immature_scale);
  composition_rho ~ prior(prior_composition_rho);
  // One prior on each fleet's level of F: a prior on every year's F would fix the stock's size.
  for (k in 1 : fleets) {
    vector[opening_ends[k + 1] - opening_ends[k]] log_f = log(part(f, opening_ends, k));
    real level = mean(log_f);
    exp(level) ~ prior(prior_f_level);
    target += level - 0.5 * dot_self(log_f - level) / square(f_sd);
  }
}
generated quantities {
  vector[observations] log_lik;
  vector[series * survey_years] log_replicated;
  {
    vector[series * survey_years] sd = sqrt(square(survey_sd)[series_of] + known_variance);
    log_lik = pointwise_log_errors(log_observed, log_expected[cell], sd[cell], normal_errors);
    log_replicated = log_errors_rng(log_expected, sd, normal_errors);
  }
}

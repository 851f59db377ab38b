// Log carapace width as a mixture of normals, one for each instar and state of maturity (REG2).
// A kind is an instar of one sex. A group is the tows of one sex, year and area, and a part is an
// instar of a group. A sample is the crabs of one sex in a tow, and a share is an instar of that.
functions {
  #include functions/prior.stan
  #include functions/area_walks.stan

  // The coefficients of 1, x and x^2 in the log of a normal density, one column for each part.
  matrix quadratic(vector location, vector spread) {
    vector[rows(location)] slope = location ./ spread;
    return append_col(append_col(-0.5 * (log(2 * pi() * spread) + location .* slope), slope),
                      -0.5 * inv(spread))';
  }
}
data {
  int<lower=1> years, areas, sexes, instars, kinds, groups, parts, samples, shares, classes;
  int<lower=0> cells, unknowns;
  // Growth. Log widths are centred on the anchors' mean.
  vector[instars] anchor, room;
  real<lower=0> class_variance, stray_density;
  real<lower=0> curve_limit, sd_limit;
  vector[sexes] midpoint_guess;
  int<lower=0, upper=1> flexible_maturity;
  // The walks: a year vector's SD is level_scale * level SD + walk_scale * step SD.
  matrix[years, years] year_vectors;
  matrix[areas, areas] area_vectors;
  vector[years] level_scale, walk_scale;
  // The coefficients of raising every mean by one, and by its anchor.
  vector[years * kinds * areas] flat_coefficients, anchor_coefficients;
  // Every year, kind and area has a mean; these say which.
  array[years * kinds * areas] int mean_instar, mean_sex, mean_kind, mean_effect, mean_midpoint;
  vector[years * kinds * areas] instar_number, terminal;
  array[parts] int part_mean, part_instar, part_year;
  array[shares] int share_part, share_sample;
  // Each group's slice of a list starts after its entry here. A group's width classes are listed
  // for the immature and then for the mature, as 1, x and x^2.
  array[groups + 1] int parts_before, samples_before, shares_before, classes_before, cells_before,
                        unknowns_before;
  array[groups] int immature_classes;
  matrix[classes, 3] powers;
  // A cell is a class of a sample that holds crabs. One of unknown maturity lies in both lists.
  array[cells] int cell_place;
  array[unknowns] int immature_place, mature_place;
  vector[cells] cell_count;
  vector[unknowns] unknown_count;
  // Rough posterior scales. ADVI starts from unit variances, and would otherwise blur the instars.
  real<lower=0> stride, curve_shift_scale, curve_stretch_scale, logit_stray_scale;
  vector[years * kinds * areas] size_information;
  vector[kinds * areas] effect_information;
  vector[years * sexes * areas] midpoint_information;
  real<lower=0> log_sd_scale;
  vector[2 * instars] sd_departure_scale;
  vector[sexes] log_slope_scale;
  vector[kinds] ogive_departure_scale;
  vector[parts] area_logit_scale;
  vector[shares] tow_logit_scale;
  vector[samples] sample_information;
  array[3] real curve_shift_prior, curve_stretch_prior, width_sd_prior, size_level_sd_prior,
                size_walk_sd_prior, maturity_effect_sd_prior, maturity_slope_prior,
                midpoint_level_sd_prior, midpoint_walk_sd_prior, area_correlation_prior,
                composition_sd_prior, tow_maturity_sd_prior, ogive_departure_prior,
                sd_departure_prior, stray_share_prior;
}
parameters {
  real<multiplier=curve_shift_scale> curve_shift;
  real<multiplier=curve_stretch_scale> curve_stretch;
  vector<multiplier=stride>[years * kinds * areas] size_raw;
  vector<multiplier=stride>[kinds * areas] effect_raw;
  vector<multiplier=stride>[years * sexes * areas] midpoint_raw;
  real<multiplier=log_sd_scale> log_sd;
  vector<multiplier=sd_departure_scale>[2 * instars] sd_departure;
  vector<multiplier=log_slope_scale>[sexes] log_slope;
  vector<multiplier=ogive_departure_scale>[kinds] ogive_departure;
  vector<multiplier=stride>[samples] tow_maturity_raw;
  vector<multiplier=0.2>[6] log_effect_sd;
  vector<multiplier=0.3>[2] logit_correlation;
  real<multiplier=logit_stray_scale> logit_stray;
  real<multiplier=0.1> log_tow_sd, log_area_sd;
  vector[years * kinds] year_logit;
  vector<multiplier=area_logit_scale>[parts] area_logit;
  vector<multiplier=tow_logit_scale>[shares] tow_logit;
}
transformed parameters {
  vector[years * kinds * areas] immature_mean, mature_mean, logit_mature;
  vector[samples] tow_maturity;
  // Many crabs would swamp a prior: the curve would slide, and one instar swallow its neighbours.
  real height = curve_limit * tanh(curve_shift / curve_limit);
  real steepness = exp(curve_limit * tanh(curve_stretch / curve_limit));
  vector[2 * instars] width_sd = exp(log_sd + sd_limit * tanh(sd_departure / sd_limit));
  real effects_log_prior;
  {
    // Size level, size walk, maturity effect, midpoint level, midpoint walk, maturity by tow.
    vector[6] s = exp(log_effect_sd);
    vector[2] r = inv_logit(logit_correlation);
    vector[years * kinds * areas] size_variance = coefficient_variance(
      to_vector(rep_matrix(s[1] * level_scale + s[2] * walk_scale, kinds)), r[1], areas);
    vector[kinds * areas] effect_variance
      = coefficient_variance(rep_vector(s[3], kinds), r[1], areas);
    vector[years * sexes * areas] midpoint_variance = coefficient_variance(
      to_vector(rep_matrix(s[4] * level_scale + s[5] * walk_scale, sexes)), r[2], areas);
    vector[samples] tow_variance = rep_vector(square(s[6]), samples);
    // The crabs fix the sum of the curve and omega. If omega did not give way as the curve moves,
    // neither could move without the other, and ADVI would leave the curve where it started.
    vector[years * kinds * areas] omega_raw = giving_way(
      size_raw, height * flat_coefficients + (steepness - 1) * anchor_coefficients,
      size_variance, size_information);
    effects_log_prior = raw_lpdf(omega_raw | size_variance, size_information)
                        + raw_lpdf(effect_raw | effect_variance, effect_information)
                        + raw_lpdf(midpoint_raw | midpoint_variance, midpoint_information)
                        + raw_lpdf(tow_maturity_raw | tow_variance, sample_information);

    vector[years * kinds * areas] omega = walk_values(
      unscaled(omega_raw, size_variance, size_information), year_vectors, area_vectors);
    vector[kinds * areas] lambda = to_vector(to_matrix(
      unscaled(effect_raw, effect_variance, effect_information), kinds, areas) * area_vectors');
    vector[years * sexes * areas] log_rho = walk_values(
      unscaled(midpoint_raw, midpoint_variance, midpoint_information), year_vectors, area_vectors);
    tow_maturity = flexible_maturity * unscaled(tow_maturity_raw, tow_variance, sample_information);

    // No mean can reach halfway to the next instar, so the instars keep their order.
    vector[years * kinds * areas] curve = height + steepness * anchor[mean_instar];
    vector[years * kinds * areas] limit = steepness * room[mean_instar];
    immature_mean = curve + limit .* tanh(omega ./ limit);
    mature_mean = curve + limit .* tanh((omega + lambda[mean_effect]) ./ limit);
    logit_mature = terminal + flexible_maturity * ogive_departure[mean_kind]
                   + exp(log_slope)[mean_sex]
                     .* (instar_number - midpoint_guess[mean_sex] .* exp(log_rho)[mean_midpoint]);
  }
}
model {
  // The density at the middle of a class stands for its probability, once its width is added.
  vector[2 * instars] spread = square(width_sd) + class_variance;
  matrix[3, parts] immature_terms
    = quadratic(immature_mean[part_mean], head(spread, instars)[part_instar]);
  matrix[3, parts] mature_terms
    = quadratic(mature_mean[part_mean], tail(spread, instars)[part_instar]);
  vector[shares] weight = exp(tow_logit);
  vector[shares] mature
    = inv_logit(logit_mature[part_mean][share_part] + tow_maturity[share_sample]);
  real stray = inv_logit(logit_stray);
  real stray_floor = exp(logit_stray) * stray_density;
  for (g in 1:groups) {
    int n = parts_before[g + 1] - parts_before[g];
    int t = samples_before[g + 1] - samples_before[g];
    int c0 = immature_classes[g];
    int c1 = classes_before[g + 1] - classes_before[g] - c0;
    int k = cells_before[g + 1] - cells_before[g];
    int u = unknowns_before[g + 1] - unknowns_before[g];
    matrix[n, t] odds = to_matrix(segment(weight, shares_before[g] + 1, n * t), n, t);
    matrix[n, t] composition = odds ./ (rep_matrix(1, n, n) * odds);
    matrix[n, t] adults
      = composition .* to_matrix(segment(mature, shares_before[g] + 1, n * t), n, t);
    // One product for each state of maturity: (classes x instars) (instars x samples).
    vector[(c0 + c1) * t] mixture = append_row(
      to_vector(exp(block(powers, classes_before[g] + 1, 1, c0, 3)
                    * block(immature_terms, 1, parts_before[g] + 1, 3, n))
                * (composition - adults)),
      to_vector(exp(block(powers, classes_before[g] + c0 + 1, 1, c1, 3)
                    * block(mature_terms, 1, parts_before[g] + 1, 3, n)) * adults));
    if (k > 0) {
      vector[k] chance = mixture[segment(cell_place, cells_before[g] + 1, k)] + stray_floor;
      target += dot_product(segment(cell_count, cells_before[g] + 1, k), log(chance));
    }
    if (u > 0) {
      vector[u] either = mixture[segment(immature_place, unknowns_before[g] + 1, u)]
                         + mixture[segment(mature_place, unknowns_before[g] + 1, u)];
      target += dot_product(segment(unknown_count, unknowns_before[g] + 1, u),
                            log(either + 2 * stray_floor));
    }
  }
  target += (sum(cell_count) + sum(unknown_count)) * log1m(stray);

  tow_logit ~ normal(area_logit[share_part], exp(log_tow_sd));
  area_logit ~ normal(year_logit[part_year], exp(log_area_sd));
  year_logit ~ normal(0, 3);
  target += effects_log_prior;
  curve_shift ~ prior(curve_shift_prior);
  curve_stretch ~ prior(curve_stretch_prior);
  sd_departure ~ prior(sd_departure_prior);
  ogive_departure ~ prior(ogive_departure_prior);
  // Each of these adds the Jacobian of its own transform.
  target += prior_lupdf(exp(log_sd) | width_sd_prior) + log_sd;
  target += prior_lupdf(inv_logit(logit_correlation) | area_correlation_prior)
            + sum(log_inv_logit(logit_correlation) + log1m_inv_logit(logit_correlation));
  target += prior_lupdf(stray | stray_share_prior) + log(stray) + log1m(stray);
  target += prior_lupdf(exp(log_slope) | maturity_slope_prior) + sum(log_slope);
  target += prior_lupdf(exp([log_tow_sd, log_area_sd]') | composition_sd_prior)
            + log_tow_sd + log_area_sd;
  target += prior_lupdf(exp(log_effect_sd[1]) | size_level_sd_prior)
            + prior_lupdf(exp(log_effect_sd[2]) | size_walk_sd_prior)
            + prior_lupdf(exp(log_effect_sd[3]) | maturity_effect_sd_prior)
            + prior_lupdf(exp(log_effect_sd[4]) | midpoint_level_sd_prior)
            + prior_lupdf(exp(log_effect_sd[5]) | midpoint_walk_sd_prior)
            + prior_lupdf(exp(log_effect_sd[6]) | tow_maturity_sd_prior) + sum(log_effect_sd);
}

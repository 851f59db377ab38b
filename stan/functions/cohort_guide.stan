// What the catches of a cohort, from each age on, say about its log numbers at that age: a Kalman
// information filter run from old to young. It returns the precisions, then precision times mean.
// It only places and scales the sampler's coordinates, so it may ignore the indices and the plus
// group's own survivors without changing the posterior.
array[,] vector cohort_guide(array[] vector from_catch, array[] vector precision, array[] vector z,
                             real process_sd, int plus_group) {
  int ages = size(z), years = rows(z[1]);
  array[2, ages] vector[years] guide;
  for (back in 1 : ages) {
    int a = ages + 1 - back;
    if (a < ages - plus_group) {
      vector[years - 1] later = tail(guide[1, a + 1], years - 1);
      vector[years - 1] kept = inv(1 + square(process_sd) * later);
      guide[1, a] = precision[a] + append_row(kept .* later, 0);
      guide[2, a] = precision[a] .* from_catch[a] + append_row(
          kept .* (tail(guide[2, a + 1], years - 1) + later .* head(z[a], years - 1)), 0);
    } else {
      guide[1, a] = precision[a];
      guide[2, a] = precision[a] .* from_catch[a];
    }
  }
  return guide;
}

// Log numbers from the sampler's coordinates. Each is a precision-weighted mean of what the process
// and the guide expect of it, plus its offset in units of that mean's SD. It returns the log
// numbers, then those SDs. `centre` is what is expected of the recruits, and of each older age in
// the first year.
array[,] vector guided_numbers(array[] vector offsets, array[,] vector guide, array[] vector z,
                               vector centre, real recruits_precision, real process_sd,
                               int plus_group) {
  int ages = size(z), years = rows(z[1]);
  array[2, ages] vector[years] placed;
  vector[years] survivors_precision = append_row(1, rep_vector(inv_square(process_sd), years - 1));
  for (a in 1 : ages) {
    vector[years] held = a == 1 ? rep_vector(recruits_precision, years) : survivors_precision;
    vector[years] spread = inv_sqrt(held + guide[1, a]);
    vector[years] share = held .* square(spread);
    vector[years] n = spread .* (spread .* guide[2, a] + offsets[a]);
    if (a == 1) {
      n += share * centre[1];
    } else {
      vector[years - 1] arriving = head(placed[1, a - 1] - z[a - 1], years - 1);
      if (plus_group && a == ages) {
        n[1] += share[1] * centre[a];
        for (y in 2 : years)
          n[y] += share[y] * log_sum_exp(arriving[y - 1], n[y - 1] - z[a, y - 1]);
      } else {
        n += share .* append_row(centre[a], arriving);
      }
    }
    placed[1, a] = n;
    placed[2, a] = spread;
  }
  return placed;
}

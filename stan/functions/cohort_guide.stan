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

// Yearly deviations from standard normal innovations. A random walk has one innovation less,
// and is centred, so that the rate which it multiplies is the average one.
vector deviations(vector innovation, real sd, int random_walk) {
  if (!random_walk) return sd * innovation;
  vector[rows(innovation) + 1] walk = cumulative_sum(append_row(0, innovation));
  return sd * (walk - mean(walk));
}

// Stationary AR(1) deviations by (step, series), from standard normal innovations. sd is that of
// the deviations themselves, and any two series have the same correlation.
matrix ar1_deviations(matrix innovation, real sd, real persistence, real correlation) {
  int series = cols(innovation);
  real own = sqrt(1 - correlation);
  real common = (sqrt(1 + (series - 1) * correlation) - own) / series;
  // The symmetric square root of the correlation matrix.
  matrix[rows(innovation), series] x = innovation * add_diag(rep_matrix(common, series, series), own);
  real fresh = sqrt(1 - square(persistence));
  for (y in 2 : rows(x)) x[y] = persistence * x[y - 1] + fresh * x[y];
  return sd * x;
}

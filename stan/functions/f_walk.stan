// Log F by year and age group: a random walk whose steps are correlated over ages.

// Correlations of rho^distance. Without an element in rho, the ages are independent.
matrix fading_correlation(vector rho, data matrix distance) {
  if (!rows(rho)) return identity_matrix(rows(distance));
  return exp(log(rho[1]) * distance);
}

// root is the Cholesky factor of the steps' correlation, and sd has each group's SD.
real f_walk_lpdf(matrix log_f, vector sd, matrix root) {
  int years = rows(log_f);
  matrix[cols(log_f), cols(log_f)] spread = diag_pre_multiply(sd, root);
  matrix[years - 1, cols(log_f)] change = log_f[2 : years] - log_f[1 : years - 1];
  return std_normal_lupdf(to_vector(mdivide_left_tri_low(spread, change')))
         - (years - 1) * sum(log(diagonal(spread)));
}

// Orthonormal cosine waves, one to a column. They nearly diagonalise the walk, if rho >= 0.
matrix cosine_waves(int n) {
  matrix[n, n] waves;
  for (k in 1 : n)
    waves[ : , k] = sqrt((k == 1 ? 1.0 : 2.0) / n)
                    * cos(pi() * (k - 1) * (linspaced_vector(n, 1, n) - 0.5) / n);
  return waves;
}

// The sum of the squared steps of each wave.
vector wave_roughness(int n) {
  return 4 * square(sin(pi() * linspaced_vector(n, 0, n - 1) / (2.0 * n)));
}

// Roughly the posterior SD of each wave's amplitude, were every log F measured with SD `noise`.
// So slow waves, which the data fix, are centred, and fast ones, which the walk fixes, are not.
// step_precision is that of the steps of each column.
matrix wave_scales(vector roughness, row_vector step_precision, real noise) {
  return inv_sqrt(roughness * step_precision + inv_square(noise));
}

// Log F by year and age group: a random walk whose steps have correlation rho^|age difference|.

real f_walk_lpdf(matrix log_f, real sd, real rho) {
  int years = rows(log_f), groups = cols(log_f);
  matrix[years - 1, groups] change = log_f[2 : years] - log_f[1 : years - 1];
  return normal_lupdf(change[ : , 1] | 0, sd)
         + normal_lupdf(to_vector(change[ : , 2 : groups] - rho * change[ : , 1 : groups - 1]) | 0,
                        sd * sqrt(1 - square(rho)));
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
matrix wave_scales(vector year_roughness, vector age_roughness, vector age_edge, real sd, real rho,
                   real noise) {
  vector[rows(age_edge)] precision
      = (square(1 - rho) + rho * age_roughness + 2 * rho * (1 - rho) * square(age_edge))
        / (square(sd) * (1 - square(rho)));
  return inv_sqrt(year_roughness * precision' + inv_square(noise));
}

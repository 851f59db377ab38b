// The covariance between the errors of one survey's ages, which are the series from first to last:
// sd_a sd_b rho^(ages apart). The diagonal is 0, as correlated_errors adds each value's variance.
matrix between_ages(vector sd, real rho, data matrix ages_apart, data int first, data int last) {
  matrix[last - first + 1, last - first + 1] correlation
      = exp(log(rho) * ages_apart[first : last, first : last]);
  return (sd[first : last] * sd[first : last]') .* add_diag(correlation, -1);
}

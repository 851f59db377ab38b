// The log errors of shares by (bin, year), given the expected numbers. Both are padded alike.
matrix share_errors(data matrix log_padded, matrix numbers, real padding) {
  row_vector[cols(numbers)] total = rep_row_vector(1, rows(numbers)) * numbers;
  return log_padded - log(diag_post_multiply(numbers, inv(total)) + padding);
}

// The logistic-normal density of compositions, a year to a column, given their log errors by bin.
// The errors are AR(1) along the bins with innovation SD `sd`. All years share a further error of
// that form, `bias` times as large. Shares add up to one, so what a year's bins have in common is
// integrated out.
real composition_lpdf(matrix errors, real sd, real rho, real bias) {
  int bins = rows(errors);
  int years = cols(errors);
  real shrinkage = inv_sqrt(1 + years * square(bias));
  vector[bins] shared = errors * rep_vector((1 - shrinkage) / years, years);
  matrix[bins, years] own = errors - rep_matrix(shared, years);
  matrix[bins - 1, years] steps = block(own, 2, 1, bins - 1, years) - rho * block(own, 1, 1, bins - 1, years);
  real stationary = 1 - square(rho);
  real precision = stationary + (bins - 1) * square(1 - rho);
  row_vector[years] common = stationary * own[1] + rep_row_vector(1 - rho, bins - 1) * steps;
  real squares = stationary * dot_self(own[1]) + dot_self(to_vector(steps)) - dot_self(common) / precision;
  real spread = (bins - 1) * log(2 * pi() * square(sd)) + log(precision / stationary);
  return (bins - 1) * log(shrinkage) - 0.5 * (years * spread + squares / square(sd));
}

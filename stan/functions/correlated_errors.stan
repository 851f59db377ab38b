// Log errors that are correlated between the series of one year, and independent between years.
// A year's covariance is shared + diag(sd^2). If degrees_of_freedom has an element, that is the
// scale matrix of a multivariate Student-t.
//
// Cells are counted series by series. mu and sd have a value for every cell, x has one for each
// observed cell, and cell lists those. group comes from alike_years: the years of one group must
// have the same sd, so that one Cholesky factor serves them all.

// 1 where a (series, year) is observed, and 0 in a gap.
matrix seen_cells(data array[] int cell, data int series, data int years) {
  vector[years * series] seen = rep_vector(0, years * series);
  seen[cell] = rep_vector(1, size(cell));
  return to_matrix(seen, years, series)';
}

// Numbers the years, from 1, so that those with the same gaps and known variances share a number.
array[] int alike_years(data array[] int cell, data vector known_variance, data int years) {
  int series = rows(known_variance) %/% years;
  matrix[2 * series, years] kind = append_row(seen_cells(cell, series, years),
                                              to_matrix(known_variance, years, series)');
  array[years] int group = rep_array(0, years);
  int groups = 0;
  for (y in 1 : years) {
    for (earlier in 1 : (y - 1))
      if (max(abs(kind[ : , y] - kind[ : , earlier])) == 0) group[y] = group[earlier];
    if (group[y] == 0) {
      groups += 1;
      group[y] = groups;
    }
  }
  return group;
}

int group_size(data array[] int group, data int g) {
  int count = 0;
  for (y in 1 : size(group)) count += group[y] == g;
  return count;
}

array[] int group_years(data array[] int group, data int g) {
  array[group_size(group, g)] int members;
  int count = 0;
  for (y in 1 : size(group)) {
    if (group[y] == g) {
      count += 1;
      members[count] = y;
    }
  }
  return members;
}

// x - mu by (series, year), with 0 in a gap.
matrix errors_by_year(vector x, vector mu, data array[] int cell, data int years) {
  vector[rows(mu)] error = rep_vector(0, rows(mu));
  error[cell] = x - mu[cell];
  return to_matrix(error, years, rows(mu) %/% years)';
}

// A gap gets a variance of 1 and no covariance, so its error of 0 adds nothing to a density.
matrix seen_covariance(matrix shared, vector sd, vector seen) {
  return add_diag(shared .* (seen * seen'), seen .* square(sd) + (1 - seen));
}

real correlated_errors_lpdf(vector x, vector mu, vector sd, matrix shared, data array[] int cell,
                            data array[] int group, vector degrees_of_freedom) {
  int years = size(group);
  int series = rows(shared);
  matrix[series, years] seen = seen_cells(cell, series, years);
  matrix[series, years] error = errors_by_year(x, mu, cell, years);
  matrix[series, years] own = to_matrix(sd, years, series)';
  real total = 0;
  for (g in 1 : max(group)) {
    int count = group_size(group, g);
    array[count] int members = group_years(group, g);
    real observed = sum(seen[ : , members[1]]);
    matrix[series, series] root = cholesky_decompose(
        seen_covariance(shared, own[ : , members[1]], seen[ : , members[1]]));
    row_vector[count] distance = columns_dot_self(mdivide_left_tri_low(root, error[ : , members]));
    total -= count * sum(log(diagonal(root)));
    if (rows(degrees_of_freedom)) {
      real nu = degrees_of_freedom[1];
      total += count * (lgamma(0.5 * (nu + observed)) - lgamma(0.5 * nu)
                        - 0.5 * observed * log(nu * pi()))
               - 0.5 * (nu + observed) * sum(log1p(distance / nu));
    } else {
      total -= 0.5 * (sum(distance) + count * observed * log(2 * pi()));
    }
  }
  return total;
}

// The density of each observation given the others of its year, which is what leaving one out
// needs (Buerkner, Gabry and Vehtari 2021). These do not add up to the joint density.
vector pointwise_correlated_errors(vector x, vector mu, vector sd, matrix shared,
                                   data array[] int cell, data array[] int group,
                                   vector degrees_of_freedom) {
  int years = size(group);
  int series = rows(shared);
  matrix[series, years] seen = seen_cells(cell, series, years);
  matrix[series, years] error = errors_by_year(x, mu, cell, years);
  matrix[series, years] own = to_matrix(sd, years, series)';
  matrix[series, years] pull;
  matrix[series, years] precision;
  matrix[series, series] inverted;
  for (y in 1 : years) {
    if (y == 1 || group[y] != group[max(y - 1, 1)])
      inverted = inverse_spd(seen_covariance(shared, own[ : , y], seen[ : , y]));
    pull[ : , y] = inverted * error[ : , y];
    precision[ : , y] = diagonal(inverted);
  }
  vector[rows(x)] squared = to_vector((square(pull) ./ precision)')[cell];
  vector[rows(x)] log_precision = log(to_vector(precision')[cell]);
  if (!rows(degrees_of_freedom)) return 0.5 * (log_precision - squared - log(2 * pi()));

  vector[rows(x)] nu = degrees_of_freedom[1] - 1
                       + to_vector(rep_matrix(columns_dot_self(seen)', series))[cell];
  vector[rows(x)] spread = degrees_of_freedom[1] - squared
                           + to_vector(rep_matrix(columns_dot_product(pull, error)', series))[cell];
  return lgamma(0.5 * (nu + 1)) - lgamma(0.5 * nu) + 0.5 * (log_precision - log(pi() * spread))
         - 0.5 * (nu + 1) .* log1p(squared ./ spread);
}

// New values for every cell, gaps included.
vector correlated_errors_rng(vector mu, vector sd, matrix shared, data array[] int group,
                             vector degrees_of_freedom) {
  int years = size(group);
  int series = rows(shared);
  matrix[series, years] own = to_matrix(sd, years, series)';
  matrix[series, years] error = to_matrix(to_vector(normal_rng(rep_vector(0, rows(mu)), 1)),
                                          series, years);
  matrix[series, series] root;
  for (y in 1 : years) {
    if (y == 1 || group[y] != group[max(y - 1, 1)])
      root = cholesky_decompose(add_diag(shared, square(own[ : , y])));
    error[ : , y] = root * error[ : , y];
  }
  if (rows(degrees_of_freedom)) {
    real half = 0.5 * degrees_of_freedom[1];
    error = diag_post_multiply(error, inv_sqrt(to_vector(gamma_rng(rep_vector(half, years), half))));
  }
  return mu + to_vector(error');
}

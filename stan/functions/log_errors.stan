// Errors of a logged series: normal, or Student-t if degrees_of_freedom has an element.

real log_errors_lpdf(vector x, vector mu, vector sd, vector degrees_of_freedom) {
  if (rows(degrees_of_freedom)) return student_t_lupdf(x | degrees_of_freedom[1], mu, sd);
  return normal_lupdf(x | mu, sd);
}

vector pointwise_log_errors(vector x, vector mu, vector sd, vector degrees_of_freedom) {
  vector[rows(x)] squared = square((x - mu) ./ sd);
  if (!rows(degrees_of_freedom)) return -0.5 * (squared + log(2 * pi())) - log(sd);
  real nu = degrees_of_freedom[1];
  return student_t_lpdf(0 | nu, 0, 1) - 0.5 * (nu + 1) * log1p(squared / nu) - log(sd);
}

vector log_errors_rng(vector mu, vector sd, vector degrees_of_freedom) {
  if (rows(degrees_of_freedom)) return to_vector(student_t_rng(degrees_of_freedom[1], mu, sd));
  return to_vector(normal_rng(mu, sd));
}

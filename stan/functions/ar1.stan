// A stationary AR(1) series; sd is that of the innovations.
real ar1_lpdf(vector x, real mu, real rho, real sd) {
  int n = rows(x);
  return normal_lupdf(x[1] | mu, sd / sqrt(1 - square(rho)))
         + normal_lupdf(tail(x, n - 1) | mu + rho * (head(x, n - 1) - mu), sd);
}

// The steps of a random walk. Its start, or its mean, needs a density of its own.
real random_walk_lpdf(vector x, real sd) {
  return normal_lupdf(tail(x, rows(x) - 1) | head(x, rows(x) - 1), sd);
}

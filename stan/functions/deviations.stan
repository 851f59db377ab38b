// Yearly deviations from standard normal innovations. A random walk has one innovation less,
// and is centred, so that the rate which it multiplies is the average one.
vector deviations(vector innovation, real sd, int random_walk) {
  if (!random_walk) return sd * innovation;
  vector[rows(innovation) + 1] walk = cumulative_sum(append_row(0, innovation));
  return sd * (walk - mean(walk));
}

// A stock at age: its survivors, its catch and what an index sees. Arrays are by age, and their
// vectors by year.

// The log of what reaches each age but the first, from the second year on.
array[] vector surviving(array[] vector log_numbers, array[] vector z, int plus_group) {
  int ages = size(z), years = rows(z[1]);
  array[ages - 1] vector[years - 1] alive;
  for (a in 1 : ages - 1) alive[a] = head(log_numbers[a] - z[a], years - 1);
  if (plus_group)
    alive[ages - 1] = log(exp(alive[ages - 1]) + exp(head(log_numbers[ages] - z[ages], years - 1)));
  return alive;
}

// The log of the share that is caught, by Baranov's equation.
vector log_caught_share(vector f, vector natural_mortality) {
  vector[rows(f)] z = f + natural_mortality;
  return log(f ./ z .* (1 - exp(-z)));
}

// Log catches by (year, age). Where `pooled` is 1, an age is also counted with the age below.
matrix log_catches(array[] vector log_numbers, array[] vector log_caught,
                   data array[] vector pooled) {
  int ages = size(pooled);
  matrix[rows(pooled[1]), ages] caught;
  for (back in 1 : ages) {
    int a = ages + 1 - back;
    caught[ : , a] = log_numbers[a] + log_caught[a];
    if (a < ages && sum(pooled[min(a + 1, ages)]) > 0)
      caught[ : , a] = log(exp(caught[ : , a]) + pooled[a + 1] .* exp(caught[ : , a + 1]));
  }
  return caught;
}

// The log of the weighted sum of the ages from first to last, once a share of F has been taken.
vector log_surveyed(array[] vector log_numbers, array[] vector f, data array[] vector weight,
                    data array[] vector f_share, data int first, data int last) {
  if (first == last) return log(weight[first]) + log_numbers[first] - f_share[first] .* f[first];
  vector[rows(f[1])] total = rep_vector(0, rows(f[1]));
  for (a in first : last) total += weight[a] .* exp(log_numbers[a] - f_share[a] .* f[a]);
  return log(total);
}

// The cohort model transcribed as the report prints it, with flat priors: the yardstick for speed.
data {
  int years;
  matrix[years, 3] caught;  // hard males of instars 12 and 13, and kuroko
  matrix[years, 12] survey; // 0 where missing
}
parameters {
  vector<lower=0>[years] n8;
  vector<lower=0>[12] first_year;
  vector<lower=0>[9] eta;
  real<lower=0, upper=1> p11;
  real<lower=0, upper=1> p12;
  vector<lower=0>[12] sigma;
}
transformed parameters {
  matrix[years, 13] N;
  matrix[years, 12] predicted;
  N[ : , 1] = n8;
  N[1, 2 : 13] = first_year';
  for (y in 1 : years) {
    real a = exp(-0.35 * 7 / 12.0);
    real b = exp(-0.2 * 7 / 12.0);
    real r12 = N[y, 9] - caught[y, 1] * exp(0.2 / 12);
    real r13 = N[y, 11] - caught[y, 2] * exp(0.2 / 12);
    real rk = N[y, 13] - caught[y, 3];
    predicted[y] = [a * N[y, 1], a * N[y, 2], a * N[y, 3], a * N[y, 4],
                    a * N[y, 5] + b * N[y, 6], a * N[y, 7], a * N[y, 8] + b * r12,
                    a * N[y, 10] + b * r13, a * N[y, 1], a * N[y, 2], a * N[y, 3],
                    a * N[y, 12] + b * rk];
    if (y < years) {
      N[y + 1, 2] = eta[1] * N[y, 1];
      N[y + 1, 3] = eta[2] * N[y, 2];
      N[y + 1, 4] = eta[3] * N[y, 3] * (1 - p11);
      N[y + 1, 5] = eta[3] * N[y, 3] * p11;
      N[y + 1, 6] = eta[6] * N[y, 5] + eta[7] * N[y, 6];
      N[y + 1, 7] = eta[4] * N[y, 4] * (1 - p12);
      N[y + 1, 8] = eta[4] * N[y, 4] * p12;
      N[y + 1, 9] = eta[6] * N[y, 8] + eta[7] * r12;
      N[y + 1, 10] = eta[5] * N[y, 7];
      N[y + 1, 11] = eta[6] * N[y, 10] + eta[7] * r13;
      N[y + 1, 12] = eta[3] * N[y, 3];
      N[y + 1, 13] = eta[8] * N[y, 12] + eta[9] * rk;
    }
  }
  // The wall: a catch may not exceed the stock.
  vector<lower=0>[3 * years] survivors = append_row(N[ : , 9] - caught[ : , 1] * exp(0.2 / 12),
      append_row(N[ : , 11] - caught[ : , 2] * exp(0.2 / 12), N[ : , 13] - caught[ : , 3]));
}
model {
  for (y in 1 : years)
    for (s in 1 : 12)
      if (survey[y, s] > 0) log(survey[y, s]) ~ normal(log(predicted[y, s]), sigma[s]);
}

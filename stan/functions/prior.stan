// A prior chosen by the user: {family, first parameter, second parameter}.
real prior_lpdf(vector x, data array[] real prior) {
  if (prior[1] == 1) return normal_lupdf(x | prior[2], prior[3]);
  if (prior[1] == 2) return lognormal_lupdf(x | prior[2], prior[3]);
  if (prior[1] == 3) return beta_lupdf(x | prior[2], prior[3]);
  return gamma_lupdf(x | prior[2], prior[3]);
}

real prior_lpdf(real x, data array[] real prior) {
  return prior_lupdf([x]' | prior);
}

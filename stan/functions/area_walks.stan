// Second-order random walks over years, correlated across areas. They are held as coefficients of
// the eigenvectors of their covariance, where prior and posterior are both nearly independent.

// The prior variance of each coefficient. All pairs of areas have one correlation, so the first
// eigenvector is the mean over areas and the others share one eigenvalue.
vector coefficient_variance(vector sd_by_row, real correlation, int areas) {
  row_vector[areas] eigenvalue = rep_row_vector(1 - correlation, areas);
  eigenvalue[1] = 1 + (areas - 1) * correlation;
  return to_vector(square(sd_by_row) * eigenvalue);
}

// A coefficient is a raw parameter times its likely posterior SD. That makes it non-centred where
// the data say little, and centred where they say much.
vector unscaled(vector raw, vector prior_variance, vector information) {
  return raw .* inv_sqrt(information + inv(prior_variance));
}

// Takes `shift` off the coefficients, as far as the data hold them. The Jacobian is one.
vector giving_way(vector raw, vector shift, vector prior_variance, vector information) {
  return raw - unscaled(shift .* information, prior_variance, information);
}

real raw_lpdf(vector raw, vector prior_variance, vector information) {
  return normal_lpdf(raw | 0, sqrt(1 + prior_variance .* information));
}

// From coefficients to values. Both run over years first, then series, then areas.
vector walk_values(vector coefficient, matrix year_vectors, matrix area_vectors) {
  int years = rows(year_vectors);
  int areas = rows(area_vectors);
  int series = rows(coefficient) %/% (years * areas);
  matrix[years, series * areas] by_year
    = year_vectors * to_matrix(coefficient, years, series * areas);
  return to_vector(to_matrix(by_year, years * series, areas) * area_vectors');
}

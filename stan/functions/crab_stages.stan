// The crab's 13 stages through the years. Vectors run over years, or over the steps between them.

// A stage that another one of the year before moults into.
vector moulted(real first_year, vector from, vector rate) {
  return append_row(first_year, rate .* head(from, rows(rate)));
}

// The stages that no subtracted catch touches: the immature, and the newly mature from year 2 on.
// first holds the first year of instars 9 and 10 and of immature males of instars 11 and 12.
array[] vector growing_stages(vector instar_8, vector first, vector moulting, vector maturing,
                              matrix shock) {
  int years = rows(instar_8);
  array[13] vector[years] n = rep_array(rep_vector(0, years), 13);
  n[1] = instar_8;
  n[2] = moulted(first[1], n[1], moulting[1] * shock[ : , 1]);
  n[3] = moulted(first[2], n[2], moulting[2] * shock[ : , 2]);
  n[4] = moulted(first[3], n[3], moulting[3] * (1 - maturing[1]) * shock[ : , 3]);
  n[5] = moulted(0, n[3], moulting[3] * maturing[1] * shock[ : , 3]);
  n[7] = moulted(first[4], n[4], moulting[4] * (1 - maturing[2]) * shock[ : , 4]);
  n[8] = moulted(0, n[4], moulting[4] * maturing[2] * shock[ : , 4]);
  n[10] = moulted(0, n[7], moulting[5] * shock[ : , 5]);
  n[12] = moulted(0, n[3], moulting[3] * shock[ : , 3]);
  return n;
}

// The old-shelled crabs that fishing leaves obey
//   survivors[y+1] = shock[y] * (entry * soft[y] + staying * survivors[y]) - taken[y+1],
// so from year 2 on they are entry * slope + intercept. Returns those two columns.
matrix survivor_line(real second_year, vector soft, vector taken, real staying, vector shock) {
  int steps = rows(shock);
  vector[steps] inflow = shock .* head(soft, steps);
  vector[steps] kept = shock * staying;
  vector[steps] slope;
  vector[steps] intercept;
  slope[1] = 0;
  intercept[1] = second_year;
  for (y in 2 : steps) {
    slope[y] = kept[y] * slope[y - 1] + inflow[y];
    intercept[y] = kept[y] * intercept[y - 1] - taken[y + 1];
  }
  return append_col(slope, intercept);
}

// The entry rate at and below which some year's catch would leave no survivor.
real least_entry_rate(matrix line) {
  return max(append_row(0, -line[2 : , 2] ./ line[2 : , 1]));
}

// The covariance of the errors that one survey's series share: that of the year, that of a size,
// which fades with the instars between two series, and that of the mature males.
matrix survey_covariance(vector sd, real size_correlation, array[] matrix sharing,
                         matrix instars_apart) {
  return square(sd[1]) * sharing[1] + square(sd[3]) * sharing[3]
         + square(sd[2]) * sharing[2] .* exp(log(size_correlation) * instars_apart);
}

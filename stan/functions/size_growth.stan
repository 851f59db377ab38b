// The share of each class (column) that moults into each class (row). Increments are normal, and
// crabs start anywhere in their class. None shrinks, and the last class is a plus group.
matrix growth_matrix(data vector edges, vector increment, real cv) {
  int classes = rows(increment);
  vector[classes] span = tail(edges, classes) - head(edges, classes);
  vector[classes] centre = head(edges, classes) + span / 2 + increment;
  vector[classes] spread = sqrt(square(cv * increment) + square(span) / 12);
  matrix[classes, classes] growth;
  for (i in 1 : classes - 1) {
    vector[classes - i] below = Phi((edges[i + 1 : classes] - centre[i]) / spread[i]);
    growth[ : , i] = append_row(rep_vector(0, i - 1), append_row(below, 1) - append_row(0, below));
  }
  growth[ : , classes] = one_hot_vector(classes, classes);
  return growth;
}

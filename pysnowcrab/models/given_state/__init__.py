"""A stock that is taken as given, from the last year of an assessment made elsewhere."""

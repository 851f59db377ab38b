"""Whether to trust a fit: predictive checks, cross-validation, refits and simulation."""

"""The two Stan engines, priors, posteriors and their checks. Knows nothing of fish."""

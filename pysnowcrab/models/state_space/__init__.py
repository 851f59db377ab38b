"""The Bayesian age-structured state-space model."""

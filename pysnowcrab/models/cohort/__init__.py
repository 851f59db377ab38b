"""The snow crab stage model: data, fit and one-year dynamics."""

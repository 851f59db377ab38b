"""Virtual population analysis: untuned, tuned and ridge."""

"""Stock-recruitment curves, their fits and diagnostics, and future recruitment."""

"""Studies too long for the tests. ``python -m benchmarks`` writes their figures into docs/."""

"""From a fitted stock to harvest advice: recruitment, reference points, rules, projections."""

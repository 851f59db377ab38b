"""The size-structured crab model: numbers by sex, width class and maturity."""

"""From carapace widths to instars, and on to the survey table of the cohort model."""

"""What every model offers to the advice, the diagnostics and the report."""

"""Small pieces that every layer shares: errors, checks, intervals, seeds and display."""

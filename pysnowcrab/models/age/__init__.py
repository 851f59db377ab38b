"""What the age-structured models share: their data, their dynamics and natural mortality."""

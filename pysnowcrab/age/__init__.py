"""Age-structured stocks: their data, VPA, the state-space model and natural mortality."""

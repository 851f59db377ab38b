"""The figures that serve every model, and the pieces that a model draws its own with."""

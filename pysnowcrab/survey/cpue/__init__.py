"""Abundance indices from catch and effort."""

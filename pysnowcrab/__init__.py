"""Bayesian stock assessment, from survey and catch data to harvest advice."""

from pysnowcrab._version import __version__

__all__ = ["__version__"]

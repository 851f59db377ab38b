"""How recruits enter a model's paths, whichever curve and noise they come from."""

from abc import ABC, abstractmethod

import numpy as np


class Supply(ABC):
    """One run's recruits, a year at a time. `spawners` are the parents only if there is no lag."""

    @abstractmethod
    def next(self, spawners: np.ndarray) -> np.ndarray:
        """Return the thousands that recruit in the year being opened."""

    @abstractmethod
    def again(self, spawners: np.ndarray) -> np.ndarray:
        """Return what the last `next` would have given for these spawners, with the same luck."""

    @abstractmethod
    def pass_known(self, recruits: np.ndarray, spawners: np.ndarray) -> None:
        """Go past a year whose recruits are already in the stock."""

    @abstractmethod
    def spawn(self, spawners: np.ndarray) -> None:
        """Note the spawning biomass of the year that was fished."""


class Recruitment(ABC):
    """The recruits that are assumed for a set of paths. Every run has the same random numbers."""

    @abstractmethod
    def supply(self, parents: float | None = None) -> Supply:
        """Start a run. `parents` takes the place of the stock's past spawning biomass."""

    @abstractmethod
    def part(self, paths: np.ndarray, seed: int) -> "Recruitment":
        """Return the recruits of some of the paths, with random numbers of their own."""

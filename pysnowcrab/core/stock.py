"""What every assessed stock offers, whichever model it came from."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pysnowcrab.core.checks import Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.intervals import summarise

UNITS = {
    "spawning_biomass": "tonnes",
    "biomass": "tonnes",
    "catch": "tonnes",
    "recruits": "thousands",
    "fishing_mortality": "per year",
    "exploitation": "fraction",
}
# The trajectories that reports and diagnostics compare.
QUANTITIES = ("spawning_biomass", "biomass", "recruits", "fishing_mortality", "exploitation")


def label_trajectories(years: ArrayLike, **quantities: np.ndarray) -> xr.Dataset:
    """Label one (draw, year) array for each name in `UNITS`."""
    return xr.Dataset(
        {name: (("draw", "year"), quantities[name], {"units": UNITS[name]}) for name in UNITS},
        coords={"year": np.asarray(years)},
    )


class StockFit(Displayed, ABC):
    """The history of a stock as a stack of draws. A point estimate is a stack of one."""

    @property
    @abstractmethod
    def trajectories(self) -> xr.Dataset:
        """Spawning biomass, biomass, catch, recruits, F and exploitation by draw and year."""

    @property
    @abstractmethod
    def recruitment_lag(self) -> int:
        """Years from a spawning biomass to the recruits that it produces."""

    @abstractmethod
    def check(self) -> Checks:
        """Return each check on the fit, with its verdict and what to do about it."""

    def _population(self) -> Any:
        """Return the stock as an `advice.population.Population`, which this layer cannot name."""
        raise NotImplementedError

    @property
    def years(self) -> np.ndarray:
        """The assessed years."""
        return self.trajectories["year"].to_numpy()

    def spawning_biomass(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return spawning biomass in tonnes: year, mean, median, lower, upper."""
        return summarise(self.trajectories["spawning_biomass"], interval)

    def biomass(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return biomass in tonnes: year, mean, median, lower, upper."""
        return summarise(self.trajectories["biomass"], interval)

    def recruits(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return recruits in thousands: year, mean, median, lower, upper."""
        return summarise(self.trajectories["recruits"], interval)

    def fishing_mortality(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the stock's summary F per year: year, mean, median, lower, upper."""
        return summarise(self.trajectories["fishing_mortality"], interval)

    def exploitation(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return catch over biomass, as a fraction: year, mean, median, lower, upper."""
        return summarise(self.trajectories["exploitation"], interval)

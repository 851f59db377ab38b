"""What every assessed stock offers, whichever model it came from."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from pysnowcrab.core.checks import Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.saved import Saved
from pysnowcrab.stock.assumptions import Assumptions
from pysnowcrab.stock.dynamics import Dynamics
from pysnowcrab.stock.exhibits import Exhibit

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
    """Label (draw, year) arrays by the names in `UNITS`. A quantity that is left out is NaN."""
    blank = np.broadcast_to(np.nan, quantities["spawning_biomass"].shape)
    return xr.Dataset(
        {n: (("draw", "year"), quantities.get(n, blank), {"units": UNITS[n]}) for n in UNITS},
        coords={"year": np.asarray(years)},
    )


def stock_draws(trajectories: xr.Dataset) -> xr.DataArray:
    """Return the `QUANTITIES` by (draw, quantity, year)."""
    draws = trajectories[list(QUANTITIES)].to_dataarray("quantity")
    return draws.drop_attrs().transpose("draw", "quantity", "year")


class Fit(Displayed, ABC):
    """The history of a stock as a stack of draws. A point estimate is a stack of one.

    The members with a leading underscore are for the package, and are hidden from users. What
    only some fits can do is in `abilities`.
    """

    # The kind that its saved file records.
    _saved_as: ClassVar[str]
    _f_caption: ClassVar[str] = Message("Fishing mortality.")

    @property
    @abstractmethod
    def trajectories(self) -> xr.Dataset:
        """Spawning biomass, biomass, catch, recruits, F and exploitation by draw and year."""

    @property
    def recruitment_lag(self) -> int:
        """Years from a spawning biomass to the recruits that it produces."""
        raise InputError("This model has no recruits, so it takes no stock-recruitment curve.")

    @abstractmethod
    def check(self) -> Checks:
        """Return each check on the fit, with its verdict and what to do about it."""

    def save(self, path: str | os.PathLike) -> None:
        """Write the fit to one NetCDF file, which `load` reads."""
        raise NotImplementedError(f"{type(self).__name__} has no save method.")

    @classmethod
    def _from_saved(cls, saved: Saved) -> Self:
        """Undo `save`."""
        raise NotImplementedError

    @abstractmethod
    def _dynamics(self, assumptions: Assumptions) -> Dynamics:
        """Return the stock as the advice runs it forward."""

    def _ledger(self) -> Ledger:
        """Return what became of each input. `check` names those that were not simply used."""
        return Ledger()

    def _parts(self) -> list["Fit"]:
        """Return the fits whose draws this one is made of."""
        return [self]

    def _member_of_draws(self) -> np.ndarray | None:
        """Return, by draw, which of several models it came from; None if there is one model."""
        return None

    def _exhibits(self) -> list[Exhibit]:
        """Return the tables and figures that this model adds to an assessment."""
        return []

    def _by_class(self, quantity: str) -> pd.DataFrame | None:
        """Return the past of a table of `Forecast.by_class`, without its beta, if there is one."""
        return None

    def _misfit_remedy(self) -> str:
        """Return what to run instead, for the top of the report, if the model misses its data."""
        return Message(
            "Run it again with other settings or another model, and see how far the advice moves "
            "(pysnowcrab compare)."
        )

    def _series_names(self) -> Mapping[str, str]:
        """Return words for the series whose names the model made up, such as ``survey_1``."""
        return {}

    def _followed(self) -> xr.DataArray:
        """Return what a retrospective follows, by (draw, quantity, year)."""
        return stock_draws(self.trajectories)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        title = "Spawning biomass of the last years, in tonnes"
        return title, {"checks": self.check()._title()}, self.spawning_biomass().tail()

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


def require_fit(stock: object) -> None:
    """Raise an InputError unless `stock` is a fitted stock."""
    if not isinstance(stock, Fit):
        raise InputError(
            "stock must be a fitted stock, such as the result of fit_cohort or fit_vpa; got "
            f"{type(stock).__name__}."
        )

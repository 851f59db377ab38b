"""What every age-structured stock offers, given its numbers and F at age."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.age.catch_equations import catch_fraction
from pysnowcrab.age.data import AgeData
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.stock import StockFit, label_trajectories

if TYPE_CHECKING:
    from pysnowcrab.age.population import AgePopulation


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeHistory:
    """A stock at age. Cells above a year's oldest age are NaN.

    Attributes
    ----------
    numbers, f
        Thousands at the start of the year, and F per year, by (draw, age, year).
    weight, maturity, natural_mortality
        By (age, year).
    catch_weight
        Grams in the catch by (age, year), if they differ from `weight`.
    catch
        Thousands by (age, year), for a model that takes the catch as exact. Without it the catch
        follows from the numbers and F.
    process_sd
        By draw, the SD of the normal error on the log of each year's survivors, if there is one.
    spawners_given
        Whether the stock's spawning biomass comes from elsewhere, in a measure of its own.
    """

    ages: np.ndarray
    years: np.ndarray
    numbers: np.ndarray
    f: np.ndarray
    weight: np.ndarray
    maturity: np.ndarray
    natural_mortality: np.ndarray
    catch_equation: str
    plus_group: bool
    catch_weight: np.ndarray | None = None
    catch: np.ndarray | None = None
    process_sd: np.ndarray | None = None
    spawners_given: bool = False

    @classmethod
    def of(
        cls,
        data: AgeData,
        numbers: np.ndarray,
        f: np.ndarray,
        catch_equation: str,
        *,
        exact_catch: bool = False,
        process_sd: np.ndarray | None = None,
    ) -> "AgeHistory":
        """Join fitted numbers and F, by (draw, age, year), with the biology of the data."""
        return cls(
            ages=data.ages,
            years=data.years,
            numbers=numbers,
            f=f,
            weight=data.weight.to_numpy(),
            maturity=data.maturity.to_numpy(),
            natural_mortality=data.natural_mortality.to_numpy(),
            catch_equation=catch_equation,
            plus_group=data.plus_group,
            catch_weight=data.catch_weight.to_numpy(),
            catch=data.catch.to_numpy() if exact_catch else None,
            process_sd=process_sd,
        )

    def trajectories(self) -> xr.Dataset:
        """Return the summary series. The summary F is the plain mean over the ages."""
        present = np.isfinite(self.weight)

        def total(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, self.numbers.shape).sum(axis=1, where=present)

        caught = self.catch
        if caught is None:
            share = catch_fraction(self.f, self.natural_mortality, self.catch_equation)
            caught = self.numbers * share
        biomass = total(self.numbers * self.weight) / 1000
        catch_weight = self.weight if self.catch_weight is None else self.catch_weight
        catch = total(caught * catch_weight) / 1000
        return label_trajectories(
            self.years,
            spawning_biomass=total(self.numbers * (self.weight * self.maturity)) / 1000,
            biomass=biomass,
            catch=catch,
            recruits=self.numbers[:, 0],
            fishing_mortality=total(self.f) / present.sum(axis=0),
            exploitation=catch / np.where(biomass > 0, biomass, np.nan),
        )


class AgeStock(StockFit):
    """An age-structured stock as a stack of draws. A subclass gives `_history` and `check`."""

    @property
    @abstractmethod
    def _history(self) -> AgeHistory:
        """Numbers, F and biology at age."""

    @cached_property
    def trajectories(self) -> xr.Dataset:
        """Spawning biomass, biomass, catch, recruits, F and exploitation by draw and year."""
        return self._history.trajectories()

    @property
    def recruitment_lag(self) -> int:
        """Years from a spawning biomass to the recruits that it produces: the youngest age."""
        return int(self._history.ages[0])

    def numbers_at_age(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return thousands at the start of the year: year, age, mean, median, lower, upper."""
        return self._at_age(self._history.numbers, "thousands", interval)

    def f_at_age(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return F per year: year, age, mean, median, lower, upper."""
        return self._at_age(self._history.f, "per year", interval)

    def biomass_at_age(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return tonnes at the start of the year: year, age, mean, median, lower, upper."""
        history = self._history
        return self._at_age(history.numbers * history.weight / 1000, "tonnes", interval)

    def _population(self) -> "AgePopulation":
        """Return the stock as the advice functions see it."""
        from pysnowcrab.age.population import AgePopulation

        return AgePopulation(self._history)

    def _at_age(self, values: np.ndarray, units: str, interval: float) -> pd.DataFrame:
        draws = xr.DataArray(
            values,
            dims=("draw", "age", "year"),
            coords={"age": self._history.ages, "year": self._history.years},
            attrs={"units": units},
        )
        return summarise(draws.transpose("draw", "year", "age"), interval)


def stored_history(history: AgeHistory) -> xr.Dataset:
    """Label numbers and F for a saved file."""
    dims = ("draw", "age", "year")
    arrays = {"numbers": (dims, history.numbers), "f": (dims, history.f)}
    return xr.Dataset(arrays, {"age": history.ages, "year": history.years})

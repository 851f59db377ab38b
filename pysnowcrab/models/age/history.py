"""Numbers, F and biology at age over the assessed years."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pysnowcrab.models.age.catch_equations import catch_fraction
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.stock.fit import label_trajectories


@dataclass(frozen=True, eq=False, kw_only=True)
class PastBiology:
    """Grams, the fraction mature and M by (age, year). Cells above a year's oldest age are NaN.

    `catch_weight` is None if the catch has the stock's weights.
    """

    ages: np.ndarray
    years: np.ndarray
    weight: np.ndarray
    maturity: np.ndarray
    natural_mortality: np.ndarray
    plus_group: bool
    catch_weight: np.ndarray | None = None

    @property
    def tables(self) -> dict[str, np.ndarray]:
        """The four tables, by name."""
        found = {n: getattr(self, n) for n in ("weight", "maturity", "natural_mortality")}
        caught = self.weight if self.catch_weight is None else self.catch_weight
        return found | {"catch_weight": caught}


def biology_of(data: AgeData) -> PastBiology:
    """Return the biology of the data."""
    names = ("weight", "maturity", "natural_mortality", "catch_weight")
    tables = {name: getattr(data, name).to_numpy() for name in names}
    return PastBiology(ages=data.ages, years=data.years, plus_group=data.plus_group, **tables)


@dataclass(frozen=True, eq=False, kw_only=True)
class AgeHistory(PastBiology):
    """A stock at age. Cells above a year's oldest age are NaN.

    Attributes
    ----------
    numbers, f
        Thousands at the start of the year, and F per year, by (draw, age, year).
    catch
        Thousands by (age, year), for a model that takes the catch as exact. Without it the catch
        follows from the numbers and F.
    process_sd
        By draw, the SD of the normal error on the log of each year's survivors, if there is one.
    spawners_given
        Whether the stock's spawning biomass comes from elsewhere, in a measure of its own.
    """

    numbers: np.ndarray
    f: np.ndarray
    catch_equation: str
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
            **vars(biology_of(data)),
            numbers=numbers,
            f=f,
            catch_equation=catch_equation,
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
        catch = total(caught * self.tables["catch_weight"]) / 1000
        return label_trajectories(
            self.years,
            spawning_biomass=total(self.numbers * (self.weight * self.maturity)) / 1000,
            biomass=biomass,
            catch=catch,
            recruits=self.numbers[:, 0],
            fishing_mortality=total(self.f) / present.sum(axis=0),
            exploitation=catch / np.where(biomass > 0, biomass, np.nan),
        )


def stored_history(history: AgeHistory) -> xr.Dataset:
    """Label numbers and F for a saved file."""
    dims = ("draw", "age", "year")
    arrays = {"numbers": (dims, history.numbers), "f": (dims, history.f)}
    return xr.Dataset(arrays, {"age": history.ages, "year": history.years})

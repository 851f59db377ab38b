"""What every age-structured stock offers, given its numbers and F at age."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.errors import require_type
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.messages import Message
from pysnowcrab.models.age.dynamics import AgeDynamics
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.stock.assumptions import Assumptions, Biology
from pysnowcrab.stock.exhibits import Exhibit, TableExhibit
from pysnowcrab.stock.fit import Fit


class AgeStock(Fit):
    """An age-structured stock as a stack of draws. A subclass gives `_history` and `check`."""

    @property
    def _f_caption(self) -> str:  # type: ignore[override]
        if (ages := self._history.mean_f_ages) is None:
            return Message("Fishing mortality, as the mean over ages.")
        return Message(
            "Fishing mortality, as the mean over ages {first} to {last}.",
            first=ages[0],
            last=ages[1],
        )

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

    def _by_class(self, quantity: str) -> pd.DataFrame | None:
        history = self._history
        if quantity in ("weight", "maturity"):
            return self._at_age(getattr(history, quantity)[None], "", 0.9)
        if quantity == "catch":
            tonnes = history.caught_kg() / 1000
            return self._at_age(tonnes.reshape(-1, *tonnes.shape[-2:]), "tonnes", 0.9)
        tables = {"numbers": self.numbers_at_age, "biomass": self.biomass_at_age}
        return tables.get(quantity, self.f_at_age)()

    def _dynamics(self, assumptions: Assumptions) -> AgeDynamics:
        return AgeDynamics(self._history, assumptions)

    def _exhibits(self) -> list[Exhibit]:
        numbers, f = self.numbers_at_age(), self.f_at_age()
        exhibits: list[Exhibit] = [
            TableExhibit("numbers_at_age", Message("Numbers at age (thousands)"), numbers),
            TableExhibit("f_at_age", Message("F at age (per year)"), f),
            TableExhibit("biomass_at_age", Message("Biomass at age (t)"), self.biomass_at_age()),
        ]
        if parts := self._history.catch_parts():
            means = {name: tonnes.mean(axis=0) for name, tonnes in parts.items()}
            table = pd.DataFrame({"year": self._history.years, **means})
            caption = Message("Landings and discards (tonnes)")
            exhibits.append(TableExhibit("landings_and_discards", caption, table))
        return exhibits

    def _series_names(self) -> dict[str, str]:
        names: dict[str, str] = {}
        for index in getattr(getattr(self, "data", None), "indices", {}).values():
            (first, last), (name, _, age) = index._span, index.name.rpartition("_")
            if name and age == str(first):
                plus = self._history.plus_group and last == self._history.ages[-1]
                if plus or first == last:
                    ages = Message("Age {age}+", age=age) if plus else Message("Age {age}", age=age)
                    names[index.name] = Message("{quantity} ({unit})", quantity=name, unit=ages)
        return names

    def _at_age(self, values: np.ndarray, units: str, interval: float) -> pd.DataFrame:
        draws = xr.DataArray(
            values,
            dims=("draw", "age", "year"),
            coords={"age": self._history.ages, "year": self._history.years},
            attrs={"units": units, "plus_group": self._history.plus_group},
        )
        return summarise(draws.transpose("draw", "year", "age"), interval)


def density_dependence_table(stock: AgeStock, biology: Biology) -> pd.DataFrame:
    """Return the lines of density dependence that a projection will use, fitted or given.

    Parameters
    ----------
    stock
        An age-structured stock.
    biology
        The settings that hold the `DensityDependence`.

    Returns
    -------
    pandas.DataFrame
        Columns quantity, age, numbers, intercept, slope, sd, lowest and highest.
    """
    require_type("stock", stock, AgeStock)
    return stock._dynamics(Assumptions(biology=biology)).lines.table()

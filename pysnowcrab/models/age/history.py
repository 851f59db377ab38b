"""Numbers, F and biology at age over the assessed years."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from pysnowcrab.models.age.biology import landed_share
from pysnowcrab.models.age.catch_equations import catch_fraction
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.stock.fit import label_trajectories

SHARES = ("f_before_spawning", "m_before_spawning", "landed_share", "first_half_fraction")


@dataclass(frozen=True, eq=False, kw_only=True)
class PastBiology:
    """Grams, the fraction mature and M by (age, year). Cells above a year's oldest age are NaN.

    `catch_weight` is None if the catch has the stock's weights. The shares of F and M before
    spawning are None if they are zero, and `landed_share`, of the catch's tonnes, if it is 1.
    """

    ages: np.ndarray
    years: np.ndarray
    weight: np.ndarray
    maturity: np.ndarray
    natural_mortality: np.ndarray
    plus_group: bool
    catch_weight: np.ndarray | None = None
    f_before_spawning: np.ndarray | None = None
    m_before_spawning: np.ndarray | None = None
    landed_share: np.ndarray | None = None
    first_half_fraction: np.ndarray | None = None
    mean_f_ages: tuple[int, int] | None = None

    @property
    def tables(self) -> dict[str, np.ndarray]:
        """The tables that the stock has, by name."""
        names = ("weight", "maturity", "natural_mortality", *SHARES)
        found = {n: each for n in names if (each := getattr(self, n)) is not None}
        caught = self.weight if self.catch_weight is None else self.catch_weight
        return found | {"catch_weight": caught}

    @property
    def as_in_the_end(self) -> np.ndarray:
        """Which cells hold the fish that their age does in the last year: no lower plus group."""
        present = np.isfinite(self.weight)
        return np.vstack([present[1:], present[-1:]])

    @property
    def mean_f_rows(self) -> slice:
        """The rows that the summary F is the mean of."""
        first, last = self.mean_f_ages or self.ages[[0, -1]]
        return slice(min(first, self.ages[-1]) - self.ages[0], last - self.ages[0] + 1)


def biology_of(data: AgeData) -> PastBiology:
    """Return the biology of the data."""
    tables: dict = {name: frame.to_numpy() for name, frame in data._frames.items()}
    parts = [tables.pop(n, None) for n in ("landed_fraction", "landings_weight", "discards_weight")]
    if parts[0] is not None and (parts[0] < 1).any():
        tables["landed_share"] = landed_share(tables["catch_weight"], *parts)
    return PastBiology(
        ages=data.ages,
        years=data.years,
        plus_group=data.plus_group,
        mean_f_ages=data.mean_f_ages,
        **{
            n: v for n, v in tables.items() if n != "catch" and ("before" not in n or (v > 0).any())
        },
    )


def filled_upward(by_age: np.ndarray) -> np.ndarray:
    """Give the ages above a year's oldest the values of that age."""
    filled = np.array(by_age, dtype=float)
    for age in range(1, len(filled)):
        np.copyto(filled[age], filled[age - 1], where=np.isnan(filled[age]))
    return filled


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
        """Return the summary series."""
        biomass = self._total(self.numbers * self.weight) / 1000
        catch = self._total(self.caught_kg()) / 1000
        return label_trajectories(
            self.years,
            spawning_biomass=self.spawning_biomass(),
            biomass=biomass,
            catch=catch,
            recruits=self.numbers[:, 0],
            fishing_mortality=self.mean_f(),
            exploitation=catch / np.where(biomass > 0, biomass, np.nan),
        )

    def spawning_biomass(self) -> np.ndarray:
        """Return tonnes at the time of spawning, by (draw, year)."""
        grams = self.weight * self.maturity
        if self.m_before_spawning is not None:
            grams = grams * np.exp(-self.m_before_spawning * self.natural_mortality)
        if self.f_before_spawning is not None:
            grams = grams * np.exp(-self.f_before_spawning * self.f)
        return self._total(self.numbers * grams) / 1000

    def mean_f(self) -> np.ndarray:
        """Return the plain mean of F by (draw, year), over `mean_f_ages` or the ages present."""
        if self.mean_f_ages is None:
            return self._total(self.f) / np.isfinite(self.weight).sum(axis=0)
        return filled_upward(np.moveaxis(self.f, 1, 0))[self.mean_f_rows].mean(axis=0)

    def catch_parts(self) -> dict[str, np.ndarray]:
        """Return tonnes of landings and of discards by (draw, year), if the stock has both."""
        if (share := self.landed_share) is None:
            return {}
        parts = {"landings": share, "discards": 1 - share}
        return {name: self._total(self.caught_kg() * part) / 1000 for name, part in parts.items()}

    def caught_kg(self) -> np.ndarray:
        """Return the catch by (age, year), and by draw too unless it is exact."""
        caught = self.catch
        if caught is None:
            share = catch_fraction(self.f, self.natural_mortality, self.catch_equation)
            caught = self.numbers * share
        return caught * self.tables["catch_weight"]

    def _total(self, values: np.ndarray) -> np.ndarray:
        present = np.isfinite(self.weight)
        return np.broadcast_to(values, self.numbers.shape).sum(axis=1, where=present)


def stored_history(history: AgeHistory) -> xr.Dataset:
    """Label numbers and F for a saved file."""
    dims = ("draw", "age", "year")
    arrays = {"numbers": (dims, history.numbers), "f": (dims, history.f)}
    return xr.Dataset(arrays, {"age": history.ages, "year": history.years})

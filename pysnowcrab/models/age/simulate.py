"""Simulated age-structured stocks, whose true history is known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.io.limits import YEARS
from pysnowcrab.io.read import read_by_age
from pysnowcrab.io.source import TableSource
from pysnowcrab.models.age.catch_equations import catch_fraction
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.indices import Index

_COLUMNS = ("weight", "maturity", "natural_mortality", "selectivity")
_GENERIC_FISH = {
    "age": [1, 2, 3, 4, 5, 6],
    "weight": [120, 380, 760, 1200, 1650, 2300],
    "maturity": [0, 0.2, 0.6, 0.9, 1, 1],
    "natural_mortality": [0.3] * 6,
    "selectivity": [0.2, 0.5, 0.8, 1, 1, 1],
}
_RUN_IN_YEARS = 40
_CATCHABILITY = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedAgeStock(Displayed):
    """Simulated data, with the truth behind them.

    Attributes
    ----------
    data
        The simulated tables. The indices are ``survey_<age>``, of numbers at each age, and
        ``spawners``, of spawning biomass; each is a thousandth of what it tracks, with error.
    numbers, fishing_mortality
        The truth, as ages by years, in thousands and per year.
    spawning_biomass
        The truth by year, in tonnes.
    seed
        Gives the same stock again.
    """

    data: AgeData
    numbers: pd.DataFrame
    fishing_mortality: pd.DataFrame
    spawning_biomass: pd.Series
    seed: int

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        title = "Simulated stock: true numbers of the last years, in thousands"
        return title, {"seed": self.seed}, self.numbers.iloc[:, -5:]


def simulate_age_stock(
    at_age: TableSource | None = None,
    *,
    first_year: int = 1996,
    years: int = 25,
    fishing_mortality: ArrayLike = 0.5,
    recruits: float | Callable[[float], float] = 20_000.0,
    recruitment_sd: float = 0.5,
    f_sd: float = 0.15,
    catch_sd: float = 0.0,
    index_sd: float = 0.2,
    catch_equation: Literal["pope", "baranov"] = "pope",
    seed: int | None = None,
) -> SimulatedAgeStock:
    """Simulate a stock with a plus group, after 40 years at the first year's F.

    Parameters
    ----------
    at_age
        A table by age of weight (g), maturity, natural_mortality and selectivity. By default, a
        generic fish of ages 1 to 6+.
    first_year, years
        The first year, and how many there are.
    fishing_mortality
        F per year at a selectivity of 1: one value, or one for each year.
    recruits
        Median thousands at the youngest age: a number, or a function of the parents' spawning
        biomass in tonnes, such as a `StockRecruit`'s ``expected``.
    recruitment_sd, f_sd, catch_sd, index_sd
        SDs on the log scale of recruits, of F by age and year (the two oldest ages share their
        error), and of the observed catches and indices.
    catch_equation
        ``"pope"`` or ``"baranov"``.
    seed
        By default, one is picked and recorded.

    Returns
    -------
    SimulatedAgeStock
    """
    require_number("first_year", first_year, at_least=1800, at_most=2100, whole=True)
    require_number("years", years, at_least=3, at_most=YEARS.most, whole=True)
    require_choice("catch_equation", catch_equation, ("pope", "baranov"))
    sds = {"recruitment": recruitment_sd, "f": f_sd, "catch": catch_sd, "index": index_sd}
    for name, sd in sds.items():
        require_number(f"{name}_sd", sd, at_least=0, at_most=3)
    if not callable(recruits):
        require_number("recruits", recruits, above=0)
    level = np.asarray(fishing_mortality, dtype=float)
    if level.shape not in ((), (years,)) or not ((level >= 0) & (level <= 10)).all():
        raise InputError(f"fishing_mortality must be one F or {years}, each from 0 to 10.")
    source = pd.DataFrame(_GENERIC_FISH) if at_age is None else at_age
    table = read_by_age(source, what="at_age", columns=_COLUMNS)
    table.require(table.frame >= 0, "a value must be zero or more", "Correct it.")
    seed, fish, total = resolve_seed(seed), table.frame, _RUN_IN_YEARS + years

    def errors(name: str, *shape: int, use: int = 0) -> np.ndarray:
        return np.exp(generator(seed, "age-stock", name, use).normal(0, sds[name], shape))

    ages, m = fish.index, fish[["natural_mortality"]].to_numpy()
    level = np.pad(np.broadcast_to(level, years), (_RUN_IN_YEARS, 0), mode="edge")
    scatter = errors("f", len(ages), total)
    scatter[-1] = scatter[-2]
    f = fish[["selectivity"]].to_numpy() * level * scatter
    spawning = (fish["weight"] * fish["maturity"]).to_numpy() / 1000
    numbers = _history(np.exp(-f - m), spawning, ages[0], recruits, errors("recruitment", total))

    labels = pd.RangeIndex(first_year, first_year + years, name="year")
    true_numbers, true_f = (pd.DataFrame(each[:, -years:], ages, labels) for each in (numbers, f))
    spawners = pd.Series(spawning @ numbers[:, -years:], labels, name="spawners")
    catch = true_numbers * catch_fraction(true_f.to_numpy(), m, catch_equation)
    survey = _CATCHABILITY * true_numbers * errors("index", len(ages), years)
    spawner_index = _CATCHABILITY * spawners * errors("index", years, use=1)
    data = AgeData.read(
        catch * errors("catch", len(ages), years),
        weight=fish["weight"],
        maturity=fish["maturity"],
        natural_mortality=fish["natural_mortality"],
        plus_group=True,
        indices=[
            Index("survey", survey, tracks="numbers", by_age=True),
            Index("spawners", spawner_index, tracks="spawning-biomass"),
        ],
    )
    return SimulatedAgeStock(data, true_numbers, true_f, spawners, seed)


def _history(
    survival: np.ndarray,
    spawning: np.ndarray,
    lag: int,
    recruits: float | Callable[[float], float],
    strengths: np.ndarray,
) -> np.ndarray:
    """Return numbers by (age, year). A curve starts the run-in from its highest recruitment."""
    curve = recruits if callable(recruits) else lambda _: recruits
    start = max(float(curve(tonnes)) for tonnes in np.logspace(0, 7, 50))
    numbers = np.zeros(survival.shape)
    numbers[:, 0] = start * np.cumprod([1, *survival[:-1, 0]])
    for year in range(1, survival.shape[1]):
        survivors = numbers[:, year - 1] * survival[:, year - 1]
        numbers[1:, year] = survivors[:-1]
        numbers[-1, year] += survivors[-1]
        numbers[0, year] = curve(spawning @ numbers[:, max(year - lag, 0)]) * strengths[year]
    return numbers

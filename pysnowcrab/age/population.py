"""An age-structured stock as the advice functions see it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.advice.assumptions import Biology, aligned, year_positions
from pysnowcrab.advice.population import Population, for_paths, population_of
from pysnowcrab.age.density import WEIGHTS, DensityLines
from pysnowcrab.age.life_table import AgeLifeTable
from pysnowcrab.age.paths import AgePaths
from pysnowcrab.age.stock import AgeHistory, AgeStock
from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import InputError, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.core.stock import StockFit


class AgePopulation(Population):
    """The draws of an `AgeHistory`, with a future biology."""

    class_name = "age"
    usual_years = 3
    compares_f_by_spr = True

    def __init__(self, history: AgeHistory, biology: Biology | None = None) -> None:
        self._history, self._biology = history, biology or Biology()
        self.classes = history.ages.tolist()

    def prepared(self, stock: StockFit, biology: Biology | None) -> "AgePopulation":
        """Return the population under this biology."""
        if not np.isfinite(self._history.numbers[:, :, -1] + self._history.f[:, :, -1]).all():
            raise InputError("The stock's last year has numbers or F missing. See its check().")
        return AgePopulation(self._history, biology)

    @property
    def years(self) -> np.ndarray:
        """The years whose F is known."""
        return self._history.years

    @cached_property
    def past_f(self) -> np.ndarray:
        """F by (age, draw, year). The ages inside a plus group have its F."""
        return _filled_upward(np.moveaxis(self._history.f, 1, 0))

    def scale_of(self, f: np.ndarray) -> np.ndarray:
        """Return the largest F at age."""
        return f.max(axis=0)

    def summary_f(self, f: np.ndarray) -> np.ndarray:
        """Return the mean F over the ages."""
        return f.mean(axis=0)

    def f_before_spawning(self, f: np.ndarray) -> None:
        """Return None: a year's spawners are counted before its fishing."""

    def life_table(self, past: np.ndarray | None = None) -> AgeLifeTable:
        """Return the life table of the future, or that of a position in `years` for each path."""
        if past is None:
            return self._future
        own: dict[str, Any] = {
            name: _filled_upward(values)[:, past] for name, values in self._past_biology.items()
        }
        if self._biology.spawning_weight is None:
            own["spawning_weight"] = own["weight"]
        return replace(self._future, **own)

    def generation_years(self) -> float:
        """Return the mean age of the spawning biomass of an unfished stock."""
        table, ages = self._future, self._history.ages.astype(float)
        if table.plus_group:
            ages[-1] += 1 / np.expm1(table.natural_mortality[-1, 0])
        spawning = table.survivorship(np.zeros((len(ages), 1))) * table.spawning_grams()
        return float(np.average(ages, weights=spawning[:, 0]))

    def start(self, draws: np.ndarray, seed: int, *, long_run: bool) -> AgePaths:
        """Return one path for each of `draws`, fished to the end of the last assessed year."""
        history = self._history
        f = for_paths(history.f[:, :, -1].T, draws)
        survival = np.exp(-f - history.natural_mortality[:, -1:])
        numbers = np.take(history.numbers[:, :, -1].T, draws, axis=1)
        return self._paths(numbers, survival, self._future, draws, seed)

    @property
    def restart_years(self) -> np.ndarray:
        """The positions of the years that have every age, and spawners."""
        grams = self.life_table(np.arange(len(self.years))).spawning_grams()
        return np.flatnonzero(((self._history.numbers * grams).sum(axis=1) > 0).all(axis=0))

    def restart(self, draws: np.ndarray, past: np.ndarray, spawners: float, seed: int) -> AgePaths:
        """Return paths that first open as in a past year each, scaled to `spawners` tonnes."""
        numbers, table = self._history.numbers[draws, :, past].T, self.life_table(past)
        if any(line.quantity == "weight" for line in self._biology.density_dependence):
            # The past year's weights already bear the mark of its density.
            table = replace(table, **{name: getattr(self._future, name) for name in WEIGHTS})
        numbers = numbers * (1000 * spawners / (numbers * table.spawning_grams()).sum(axis=0))
        return self._paths(np.ascontiguousarray(numbers), None, table, draws, seed, spawners)

    def checks(self) -> tuple[Check, ...]:
        """Warn if the future counts spawners otherwise than the history did."""
        biology = self._biology
        same = biology.spawning == "year-start" and biology.spawning_weight is None
        if same or self._history.spawners_given:
            return ()
        finding = Message(
            "The history counts spawners at the start of the year and at the stock's weights, but "
            "the future counts them otherwise."
        )
        remedy = Message(
            "The curve and the levels must be in the future's measure. Give stock_from_state a "
            "history in that measure."
        )
        return (Check(Message("Measure of spawning biomass"), "warn", finding, remedy),)

    def require_older_parents(self, table: AgeLifeTable) -> None:
        """Refuse a life table in which recruits spawn in the year of their birth."""
        if self.classes[0] == 0 and table.spawning_grams()[0].any():
            raise InputError(
                "Age 0 is partly mature, so a year's recruits would be their own parents. Set its "
                "maturity to 0 in Biology(maturity=...), or use spawning='year-end'."
            )

    def _paths(
        self,
        numbers: np.ndarray,
        survival: np.ndarray | None,
        base: AgeLifeTable,
        draws: np.ndarray,
        seed: int,
        spawners: float | None = None,
    ) -> AgePaths:
        process_sd, same_year = self._history.process_sd, self.classes[0] == 0
        self.require_older_parents(base)
        return AgePaths(
            numbers,
            survival,
            base=base,
            lines=self._lines,
            process_sd=None if process_sd is None else process_sd[draws],
            same_year_parents=same_year,
            seed=seed,
            spawners=spawners,
        )

    @cached_property
    def _lines(self) -> DensityLines:
        return DensityLines(self._biology.density_dependence, self._history, self._future.weight)

    @property
    def _past_biology(self) -> dict[str, np.ndarray]:
        history = self._history
        found = {n: getattr(history, n) for n in ("weight", "maturity", "natural_mortality")}
        caught = history.weight if history.catch_weight is None else history.catch_weight
        return found | {"catch_weight": caught}

    @cached_property
    def _future(self) -> AgeLifeTable:
        biology, past = self._biology, self._past_biology
        at = year_positions("years of the biology", biology.years, self.usual_years, self.years)
        columns = {}
        for name, values in past.items():
            if (given := getattr(biology, name)) is not None:
                columns[name] = aligned(name, given, self.classes)
            elif np.isfinite(values[:, at]).any(axis=1).all():
                columns[name] = np.nanmean(values[:, at], axis=1, keepdims=True)
            else:
                raise InputError(f"The years of the biology lack the oldest age. Give {name}.")
        one_weight = np.array_equal(past["catch_weight"], past["weight"], equal_nan=True)
        if biology.catch_weight is None and one_weight:
            columns["catch_weight"] = columns["weight"]
        year_end = biology.spawning == "year-end"
        spawning: Any = biology.spawning_weight
        if year_end and isinstance(spawning, dict):
            # The oldest fish are weighed as the age before, so theirs may be left out.
            spawning = {self.classes[-1]: 0.0} | spawning
        columns["spawning_weight"] = (
            columns["weight"]
            if spawning is None
            else aligned("spawning_weight", spawning, self.classes)
        )
        table = AgeLifeTable(
            **columns,
            catch_equation=self._history.catch_equation,
            plus_group=self._history.plus_group,
            spawns_at_year_end=year_end,
        )
        if table.plus_group and not table.natural_mortality[-1, 0] > 0:
            raise InputError("The plus group never dies without fishing. Give it an M above zero.")
        if not table.spawning_grams().any():
            raise InputError("No age has both maturity and weight, so nothing spawns. Check both.")
        return table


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
    return population_of(stock, biology)._lines.table()  # type: ignore[attr-defined]


def _filled_upward(by_age: np.ndarray) -> np.ndarray:
    """Give the ages above a year's oldest the values of that age."""
    filled = np.array(by_age, dtype=float)
    for age in range(1, len(filled)):
        np.copyto(filled[age], filled[age - 1], where=np.isnan(filled[age]))
    return filled

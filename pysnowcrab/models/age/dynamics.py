"""An age-structured stock as the advice functions see it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.models.age.density import WEIGHTS, DensityLines
from pysnowcrab.models.age.future import (
    biology_checks,
    dated_life_tables,
    future_life_table,
    require_older_parents,
)
from pysnowcrab.models.age.history import AgeHistory, filled_upward
from pysnowcrab.models.age.life_table import AgeLifeTable
from pysnowcrab.models.age.paths import AgePaths
from pysnowcrab.stock.assumptions import Assumptions, Biology
from pysnowcrab.stock.dynamics import Dynamics, for_paths


class AgeDynamics(Dynamics):
    """The draws of an `AgeHistory`, with a future biology."""

    class_name = "age"
    compares_f_by_spr = True

    def __init__(self, history: AgeHistory, assumptions: Assumptions) -> None:
        if not np.isfinite(history.numbers[:, :, -1] + history.f[:, :, -1]).all():
            raise InputError("The stock's last year has numbers or F missing. See its check().")
        super().__init__(history.years, assumptions)
        self._history, self._biology = history, assumptions.biology or Biology()
        self.classes = history.ages.tolist()
        self.fishes_before_spawning = history.f_before_spawning is not None

    @cached_property
    def past_f(self) -> np.ndarray:
        """F by (age, draw, year). The ages inside a plus group have its F."""
        return filled_upward(np.moveaxis(self._history.f, 1, 0))

    def summary_f(self, f: np.ndarray) -> np.ndarray:
        """Return the mean over the ages that the stock's history reports."""
        return f[self._history.mean_f_rows].mean(axis=0)

    def life_table(self, past: np.ndarray | None = None) -> AgeLifeTable:
        """Return the life table of the future, or that of a position in `years` for each path."""
        if past is None:
            return self._future
        own: dict[str, Any] = {
            name: filled_upward(values)[:, past] for name, values in self._history.tables.items()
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

    def start(self, *, long_run: bool) -> AgePaths:
        """Return one path for each draw asked for, fished to the end of the last assessed year."""
        history, draws = self._history, self.assumptions.draws
        f = for_paths(history.f[:, :, -1].T, draws)
        survival = np.exp(-f - history.natural_mortality[:, -1:])
        numbers = np.take(history.numbers[:, :, -1].T, draws, axis=1)
        dated = {} if long_run else self._dated
        ahead = {year - int(self.years[-1]): table for year, table in dated.items()}
        return self._paths(numbers, survival, self._future, dated=ahead)

    @property
    def restart_years(self) -> np.ndarray:
        """The positions of the years that have every age, and spawners."""
        grams = self.life_table(np.arange(len(self.years))).spawning_grams()
        return np.flatnonzero(((self._history.numbers * grams).sum(axis=1) > 0).all(axis=0))

    def restart(self, past: np.ndarray, spawners: float) -> AgePaths:
        """Return paths that first open as in a past year each, scaled to `spawners` tonnes."""
        numbers, table = (
            self._history.numbers[self.assumptions.draws, :, past].T,
            self.life_table(past),
        )
        if any(line.quantity == "weight" for line in self._biology.density_dependence):
            # The past year's weights already bear the mark of its density.
            table = replace(table, **{name: getattr(self._future, name) for name in WEIGHTS})
        numbers = numbers * (1000 * spawners / (numbers * table.spawning_grams()).sum(axis=0))
        return self._paths(np.ascontiguousarray(numbers), None, table, spawners)

    def checks(self) -> tuple[Check, ...]:
        """Return the doubts about the future's biology, held against the stock's history."""
        own = (*self._measure_checks(), *self._half_year_checks())
        return (*biology_checks(self._history, self._biology), *own)

    def _half_year_checks(self) -> tuple[Check, ...]:
        history = self._history
        if history.first_half_fraction is None or history.catch_equation == "pope":
            return ()
        finding = Message("This model fishes evenly through the year, so it does not use them.")
        remedy = Message("Leave first_half_fraction out, or use a VPA with Pope's equation.")
        return (Check(Message("Catches by half-year"), "warn", finding, remedy),)

    def _measure_checks(self) -> tuple[Check, ...]:
        biology = self._biology
        same = biology.spawning == "year-start" and biology.spawning_weight is None
        if same or self._history.spawners_given:
            return ()
        finding = Message(
            "The history counts spawners at its own time of year and at the stock's weights, but "
            "the future counts them otherwise."
        )
        remedy = Message(
            "The curve and the levels must be in the future's measure. Give stock_from_state a "
            "history in that measure."
        )
        return (Check(Message("Measure of spawning biomass"), "warn", finding, remedy),)

    def _paths(
        self,
        numbers: np.ndarray,
        survival: np.ndarray | None,
        base: AgeLifeTable,
        spawners: float | None = None,
        dated: dict[int, AgeLifeTable] | None = None,
    ) -> AgePaths:
        process_sd = self._history.process_sd
        require_older_parents(self._history.ages[0], base)
        return AgePaths(
            numbers,
            survival,
            self.assumptions.supply(spawners),
            ages=[*self.classes[:-1], f"{self.classes[-1]}{'+' * self._history.plus_group}"],
            base=base,
            lines=self.lines,
            process_sd=None if process_sd is None else process_sd[self.assumptions.draws],
            seed=self.assumptions.seed,
            spawners=spawners,
            dated=dated,
        )

    @cached_property
    def lines(self) -> DensityLines:
        """The lines of density dependence, fitted or given."""
        return DensityLines(self._biology.density_dependence, self._history, self._future.weight)

    @cached_property
    def _dated(self) -> dict[int, AgeLifeTable]:
        return dated_life_tables(self._history, self._biology, self._history.catch_equation)

    @cached_property
    def _future(self) -> AgeLifeTable:
        return future_life_table(self._history, self._biology, self._history.catch_equation)

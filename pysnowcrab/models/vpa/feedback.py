"""Refits a VPA to the simulated data of every path at once."""

import copy
from collections import deque
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from pysnowcrab.advice.loop import Year
from pysnowcrab.management.feedback import BatchObserver
from pysnowcrab.management.foresight import Belief, ExpectedSupply, foreseen
from pysnowcrab.management.truth import TrueSimulation
from pysnowcrab.models.age.feedback import AgeObserver
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.age.life_table import AgeLifeTable
from pysnowcrab.models.age.paths import AgePaths
from pysnowcrab.models.vpa.cohorts import LastYear
from pysnowcrab.models.vpa.model import Solution, Variants, VpaModel
from pysnowcrab.models.vpa.observations import Misfit
from pysnowcrab.models.vpa.refitting import model_for
from pysnowcrab.stock.dynamics import Paths

_AT_ONCE = 1000


@dataclass(frozen=True, eq=False)
class _PathData(Variants):
    """Each path's own catch by cell, and its survey of year classes: past, then recent."""

    catch: np.ndarray = field(default_factory=lambda: np.empty((0, 1)))
    survey: np.ndarray = field(default_factory=lambda: np.empty((0, 1)))


class _PathsModel(VpaModel):
    """A VPA whose variants differ in their data."""

    def _trial(
        self, parameters: np.ndarray, variants: Variants
    ) -> tuple[LastYear, np.ndarray, np.ndarray, Misfit | None]:
        own = cast(_PathData, variants)
        self.cohorts.take_catch(own.catch.reshape(*self.cohorts.catch.shape, -1))
        if calibration := self.classes.calibration:
            calibration.past, calibration.recent = np.split(own.survey, [len(calibration.years)])
        return super()._trial(parameters, variants)


class VpaObserver(AgeObserver, BatchObserver):
    """Recruits that were given to the first fit are not given to the refits."""

    def __init__(
        self, model: VpaModel, fitted: Solution, truth: AgeHistory, simulation: TrueSimulation
    ) -> None:
        names = model.observations.names if model.observations else []
        power = dict(zip(names, fitted.misfit.power[:, 0], strict=True)) if fitted.misfit else {}
        super().__init__(model.data, truth, simulation, power)
        self._model, self._fitted = copy.copy(model), fitted
        self._model.settings = replace(model.settings, recruits={})
        # By year, each path's own biology, as far back as the parents of the latest recruits.
        self._biology: dict[int, AgeLifeTable] = {}
        self._lag = int(model.data.ages[0])

    def observe(
        self, year: Year, catchability: float, catch_sd: float, rng: np.random.Generator
    ) -> None:
        """Record a fished year on every path."""
        super().observe(year, catchability, catch_sd, rng)
        self._biology[year.year] = cast(AgePaths, year.paths)._spawning

    def estimate(self, last_year: int, belief: Belief) -> tuple[Paths, np.ndarray]:
        """Return the estimated stocks, fished through `last_year`, and which fits failed."""
        count, kept = len(self._simulation.draws), self._lag + 1
        if last_year == self.real.years[-1]:
            data, failed = self.real, np.zeros(count, dtype=bool)
            numbers, f = (np.repeat(v, count, 0) for v in (self._fitted.numbers, self._fitted.f))
            numbers, f = numbers[..., -kept:], f[..., -kept:]
        else:
            data = self.data(0, last_year)
            numbers, f, failed = self._refitted(model_for(data, self._model, self._fitted)[0], kept)
        for old in [year for year in self._biology if year < last_year - self._lag]:
            del self._biology[old]
        spawners = [
            self._spawners(year, numbers[..., at].T, f[..., at].T)
            for at, year in enumerate(range(last_year - self._lag, last_year + 1))
        ]
        paths = cast(AgePaths, self._simulation.assumed.dynamics.start(long_run=False))
        seen = numbers[:, 0, -1], spawners[0]
        paths._supply = ExpectedSupply(belief, seen, deque(spawners[1:]), np.arange(count))
        paths._numbers, paths._year = numbers[..., -1].T, last_year - int(self.real.years[-1])
        paths._survival = np.exp(-f[..., -1].T - data.natural_mortality.to_numpy()[:, -1:])
        paths._biology = self._biology.get(last_year, paths._biology)
        return foreseen(paths, belief), failed

    def _refitted(self, model: VpaModel, kept: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return numbers and F by (path, age, last years), and which paths found no stock."""
        model, count = _PathsModel(model.data, model.settings), len(self._simulation.draws)
        usual, starts, parts = model.variant, model.terminal.starts[:, :1], []
        for paths in np.array_split(np.arange(count), -(-count // _AT_ONCE)):
            solution = model.solve(self._variants(model, usual, paths), starts)
            minima, free = solution.minima, len(model.terminal.free_rows)
            # As in the bootstrap, a stock at the largest F is kept, and a boundless one is not.
            boundless = (minima.on_bound & (minima.parameters < 0))[:free] | minima.flat[:free]
            numbers, f = solution.numbers[..., -kept:], solution.f[..., -kept:]
            sound = minima.converged & solution.rule_met & ~boundless.any(axis=0)
            sound &= np.isfinite(numbers[..., -1] + f[..., -1]).all(axis=1)
            stand_ins = (np.where(sound[:, None, None], each, 1.0) for each in (numbers, f))
            parts.append((*stand_ins, ~sound))
        numbers, f, failed = (np.concatenate(each) for each in zip(*parts, strict=True))
        return numbers, f, failed

    def _variants(self, model: VpaModel, usual: Variants, paths: np.ndarray) -> _PathData:
        last = int(model.data.years[-1])
        catch = np.repeat(model.cohorts.catch[..., None], len(paths), axis=2)
        for year in self.years_to(last):
            simulated, at = self.catch[year][:, paths], year - model.data.years[0]
            # An age that is never fished keeps the stand-in that the model gave it.
            catch[at] = np.where(simulated > 0, simulated, catch[at])

        def series(name: str, years: np.ndarray) -> np.ndarray:
            known = self.real.indices[name]._series.to_dict()
            known |= {year: each[paths] for year, each in self.later(name, last).items()}
            return np.array([known.get(year, np.nan) + np.zeros(len(paths)) for year in years])

        own = {"catch": catch.reshape(-1, len(paths))}
        if seen := model.observations:
            each = [
                series(name, seen.years[seen.owner == at]) for at, name in enumerate(seen.names)
            ]
            own["values"] = np.vstack(each)
        if (calibration := model.classes.calibration) and (
            survey := model.settings.surveyed_classes
        ):
            own["survey"] = series(survey.index, np.append(calibration.years, survey.years))
        return _PathData(**vars(usual) | own)

    def _spawners(self, year: int, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        """Return the tonnes that these numbers come to, under the year's own biology."""
        table = self._biology.get(year)
        if table is None:
            past = np.array([year - self.real.years[0]])
            table = cast(AgeLifeTable, self._simulation.assumed.dynamics.life_table(past))
        return np.nansum(numbers * table.spawning_grams(f), axis=0) / 1000

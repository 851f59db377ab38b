"""The surveys and catches of simulated age-structured stocks, for full feedback."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from pysnowcrab.advice.loop import Year
from pysnowcrab.management.feedback import RUNNING_YEARS, Observer
from pysnowcrab.management.truth import TrueSimulation
from pysnowcrab.models.age.catch_equations import catch_fraction
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.history import AgeHistory
from pysnowcrab.models.age.life_table import AgeLifeTable
from pysnowcrab.models.age.paths import AgePaths

# Catch at age sizes the cohorts, so a closed year is reported as fished this lightly.
_TOKEN_F = 1e-3
_BIOLOGY = ("weight", "catch_weight", "maturity", "natural_mortality", "first_half_fraction")


class AgeObserver(Observer):
    """Continues each series as it relates to the past of the path's own draw.

    That past gives a series its catchability, and its errors their size and their correlation
    with those of the other series. The biology that is reported is the expected one.

    Attributes
    ----------
    catch, indices
        By year: thousands by (age, path), and each running index by path.
    """

    def __init__(
        self,
        data: AgeData,
        history: AgeHistory,
        simulation: TrueSimulation,
        power: Mapping[str, float] | None = None,
    ) -> None:
        self.real, self._history, self._simulation = data, history, simulation
        self.catch: dict[int, np.ndarray] = {}
        self.indices: dict[int, dict[str, np.ndarray]] = {}
        self._tables: dict[int, AgeLifeTable] = {}
        self._power, last = power or {}, int(data.years[-1])
        used, self._draws = np.unique(simulation.draws, return_inverse=True)
        numbers, f = np.nan_to_num(history.numbers[used]), np.nan_to_num(history.f[used])
        m = np.nan_to_num(history.natural_mortality)
        self._log_q, residuals = {}, []
        for name, observed in data.index_table().items():
            if not (observed.loc[last - RUNNING_YEARS + 1 :] > 0).any():
                continue
            weight, of_f, of_m = (each[:, :-1] for each in data._index_cells(name))
            tracked = (weight * numbers * np.exp(-of_f * f - of_m * m)).sum(axis=1)
            logs = _log_ratio(observed.to_numpy(), tracked ** self._power.get(name, 1))
            self._log_q[name] = np.nanmean(logs, axis=1)
            residuals.append(logs - self._log_q[name][:, None])
        if history.catch is None:
            caught = numbers * catch_fraction(f, m, history.catch_equation)
            residuals += list(np.moveaxis(_log_ratio(data.catch.to_numpy(), caught), 1, 0))
        stacked = np.reshape(residuals, (-1, len(used), len(data.years)))
        counts = np.maximum(np.isfinite(stacked).sum(axis=2, keepdims=True) - 1, 1)
        self._residuals = np.nan_to_num(stacked) / np.sqrt(counts)

    def observe(
        self, year: Year, catchability: float, catch_sd: float, rng: np.random.Generator
    ) -> None:
        """Record a fished year on every path."""
        paths = cast(AgePaths, year.paths)
        table, numbers, m = paths._base, paths._numbers, paths._base.natural_mortality
        # A random mixture of the past years' residuals has their covariance.
        normal = rng.standard_normal((len(self._draws), self._residuals.shape[2]))
        errors = [np.einsum("py,py->p", each[self._draws], normal) for each in self._residuals]
        self.indices[year.year] = {}
        for (name, log_q), error in zip(self._log_q.items(), errors, strict=False):
            weight, of_f, of_m = self._cells(name, table)
            tracked = (weight * numbers * np.exp(-of_f * year.f - of_m * m)).sum(axis=0)
            usual = np.maximum(tracked, 1e-100) ** self._power.get(name, 1)
            self.indices[year.year][name] = (
                catchability * usual * np.exp(log_q[self._draws] + error)
            )
        selectivity = self._simulation.selectivity
        f = np.maximum(year.f, _TOKEN_F * selectivity / selectivity.max(axis=0))
        error = catch_sd * rng.standard_normal(numbers.shape)
        if self._history.catch is None:
            error += errors[len(self._log_q) :]
        self.catch[year.year] = numbers * table.caught_share(f) * np.exp(error)
        if self._simulation.truth.biology is not None:
            assumed = cast(AgeLifeTable, self._simulation.assumed.dynamics.life_table())
            table = replace(table, natural_mortality=assumed.natural_mortality)
        self._tables[year.year] = table

    def data(self, path: int, last_year: int) -> AgeData:
        """Return the real data, followed by one path's simulated years up to `last_year`."""
        real, years = self.real, self.years_to(last_year)
        frames = {}
        for name, frame in real._frames.items():
            if name == "catch":
                columns = [self.catch[year][:, path] for year in years]
            elif name in _BIOLOGY:
                columns = [getattr(self._tables[year], name)[:, 0] for year in years]
            else:
                columns = [frame.iloc[:, -1].to_numpy()] * len(years)
            labels = pd.Index([*frame.columns, *years], name=frame.columns.name)
            frames[name] = pd.DataFrame(np.column_stack([frame, *columns]), frame.index, labels)
        values = {}
        for name in real.indices:
            later = {year: by_path[path] for year, by_path in self.later(name, last_year).items()}
            values[name] = pd.Series(real.indices[name]._series.to_dict() | later, dtype=float)
        return replace(real._with_index_values(values), **frames, input_hashes={}, _next_year={})

    def years_to(self, last_year: int) -> range:
        """Return the simulated years of data that end in `last_year`."""
        return range(int(self.real.years[-1]) + 1, last_year + 1)

    def later(self, name: str, last_year: int) -> dict[int, np.ndarray]:
        """Return an index's simulated values. One that ran a year past the catch still does."""
        if name not in self._log_q:
            return {}
        ahead = int(self.real.indices[name]._series.index[-1] > self.real.years[-1])
        years = self.years_to(last_year + ahead)[ahead:]
        return {year: self.indices[year][name] for year in years if year in self.indices}

    def _cells(self, name: str, table: AgeLifeTable) -> tuple[np.ndarray, ...]:
        """Return the index's w, p and r by age, under this year's biology."""
        index, (_, of_f, of_m) = self.real.indices[name], self.real._index_cells(name)
        each = {
            "numbers": 1.0,
            "biomass": table.weight / 1000,
            "spawning-biomass": table.weight * table.maturity / 1000,
        }[index.tracks]
        covered = (self.real.ages >= index._span[0]) & (self.real.ages <= index._span[1])
        return covered[:, None] * each, of_f[:, -2:-1], of_m[:, -2:-1]


def _log_ratio(observed: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Return it, or NaN where either is zero or missing."""
    with np.errstate(all="ignore"):
        logs = np.log(observed / expected)
    return np.where(np.isfinite(logs), logs, np.nan)

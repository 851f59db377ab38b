"""The performance of a scenario over its horizon, added up as the years pass."""

import numpy as np

from pysnowcrab.advice.loop import Simulation, Year
from pysnowcrab.advice.points import Points

MEASURES = (
    "first_catch",
    "mean_catch",
    "above_target_midway_percent",
    "above_target_final_percent",
    "years_below_limit",
    "years_above_f_msy",
    "catch_variation_percent",
    "final_spawning_biomass",
)


class Scorecard:
    """Takes each year of one scenario. What needs years or points that it lacks stays NaN."""

    def __init__(
        self, simulation: Simulation, points: Points | None, first_year: int, horizon: int
    ) -> None:
        self._points, self._first, self._horizon = points, first_year, horizon
        self._dynamics, self._table = (
            simulation.dynamics,
            simulation.dynamics.life_table_of(simulation.draws),
        )
        self._scores = dict.fromkeys(MEASURES, np.nan)
        self._yearly: list[tuple[float, float, float]] = []
        self._changes: list[tuple[float, int]] = []
        self._previous: np.ndarray | None = None
        self._target, self._limit, _ = simulation.levels(points)
        self._counts_first_step = simulation.full_uncertainty
        if self._counts_first_step:
            self._previous = simulation.stock.trajectories["catch"].to_numpy()[simulation.draws, -1]
        if points is not None:
            self._least_spared = self._spared(simulation.f_msy(points) * simulation.selectivity) * (
                1 - 1e-8
            )

    def _spared(self, f: np.ndarray) -> np.ndarray:
        """Measure F by the spawners per recruit that it leaves, whatever its selectivity."""
        return self._table.spawners(f) if self._table else np.exp(-self._dynamics.summary_f(f))

    def add(self, year: Year) -> None:
        """Count one year."""
        catch = year.catch
        step, spawners, points = year.year - self._first, year.spawning_biomass, self._points
        above = 100 * np.mean(spawners > self._target) if points else np.nan
        if step == 0:
            self._scores["first_catch"] = catch.mean()
        if step == self._horizon // 2:
            self._scores["above_target_midway_percent"] = above
        if step == self._horizon:
            self._scores["above_target_final_percent"] = above
            self._scores["final_spawning_biomass"] = spawners.mean()
        if step < 0 and self._counts_first_step:
            self._previous = catch
        if not 0 <= step < self._horizon:
            return
        below, overfished = np.nan, np.nan
        if points:
            below = float(np.mean(spawners <= self._limit))
            overfished = float(np.mean(self._spared(year.f) < self._least_spared))
        self._yearly.append((catch.mean(), below, overfished))
        if self._previous is not None:
            fished = self._previous > 0
            change = np.abs(catch[fished] / self._previous[fished] - 1)
            self._changes.append((change.sum(), len(change)))
        self._previous = catch

    def scores(self) -> dict[str, float]:
        """Return each of `MEASURES`."""
        scores = dict(self._scores)
        if len(self._yearly) == self._horizon:
            catch, scores["years_below_limit"], scores["years_above_f_msy"] = np.sum(
                self._yearly, 0
            )
            scores["mean_catch"] = catch / self._horizon
            if count := sum(count for _, count in self._changes):
                total = sum(total for total, _ in self._changes)
                scores["catch_variation_percent"] = 100 * total / count
        return {name: float(value) for name, value in scores.items()}

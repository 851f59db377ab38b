"""Finds the best curve when a, b and the SD each belong to groups of years.

Given each b, the best a is a weighted mean or median, so the search is over the values of ln b: a
scan of their grid, and then a simplex from each of its best points.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from pysnowcrab.advice.recruitment.curve import Curve, recruits_on_curve
from pysnowcrab.advice.recruitment.estimate import Problem, _bound_reached
from pysnowcrab.advice.recruitment.likelihood import Loss, best_level, misfit
from pysnowcrab.advice.recruitment.search import at_least, minimise
from pysnowcrab.core.errors import InputError

_MOST_TRIALS = 5000
_STARTS = 6
_MOST_REWEIGHTINGS = 200


@dataclass(frozen=True, eq=False)
class RegimeProblem:
    """Pairs by year, and the number of each year's group for a, for b and for the SD."""

    curve: Curve
    loss: Loss
    spawners: np.ndarray
    recruits: np.ndarray
    a: np.ndarray
    b: np.ndarray
    sd: np.ndarray

    def solved(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, float, bool]:
        """Return each year's a, b and residual, the misfit, and whether a b is on its bound."""
        parts = [self._part(years) for years in _members(self.b)]
        log_b = self._search([part.log_b_grid()[0] for part in parts])
        slopes = self._slopes(log_b)
        levels, b = self._levels(slopes), np.exp(log_b)
        on_bound = any(_bound_reached(part, b[[at]]) for at, part in enumerate(parts))
        residuals = slopes - levels
        return np.exp(levels), b[self.b], residuals, float(self._misfit(residuals)), on_bound

    def _part(self, years: np.ndarray) -> Problem:
        spawners = self.spawners[None, years]
        if not np.ptp(spawners):
            raise InputError("A regime's spawning biomass does not vary. Let the regimes share b.")
        return Problem(self.curve, self.loss, spawners, self.recruits[None, years], 0 * spawners)

    def _search(self, grids: list[np.ndarray]) -> np.ndarray:
        from scipy import optimize

        fine = [np.interp(np.arange(0, len(g) - 0.9, 0.125), range(len(g)), g) for g in grids]
        size = int(_MOST_TRIALS ** (1 / len(grids)))
        axes = [g[np.unique(np.linspace(0, len(g) - 1, size).astype(int))] for g in fine]
        trials = np.array(list(itertools.product(*axes)))
        starts = trials[self._profile(trials).argsort()[:_STARTS]]
        # A shared a ties the values of b together, along ridges that no axis follows.
        found, tied = [], len(grids) > 1 and not self.a.any()
        for start in starts[: None if tied else 1]:
            point = self._along_axes(start, fine)
            if tied:
                bounds = [(grid[0], grid[-1]) for grid in grids]
                options = {"xatol": 1e-9, "fatol": 1e-11}
                for each in (point, start):
                    simplex = optimize.minimize(
                        self._profile, each, method="Nelder-Mead", bounds=bounds, options=options
                    )
                    found.append(simplex.x)
            found.append(point)
        return found[int(self._profile(np.array(found)).argmin())]

    def _along_axes(self, start: np.ndarray, grids: list[np.ndarray]) -> np.ndarray:
        """Search the whole range of each ln b in turn."""
        point = start.copy()
        for at, grid in enumerate(grids):

            def along(values: np.ndarray, at: int = at) -> np.ndarray:
                return self._profile(
                    np.where(np.arange(len(point)) == at, values[..., None], point)
                )

            point[at] = minimise(along, grid[None], basins=4, steps=40)[0][0]
        return point

    def _profile(self, log_b: np.ndarray) -> np.ndarray:
        slopes = self._slopes(log_b)
        return self._misfit(slopes - self._levels(slopes))

    def _slopes(self, log_b: np.ndarray) -> np.ndarray:
        """Return the ln a that each year alone implies."""
        shape = recruits_on_curve(self.curve, 1.0, np.exp(log_b)[..., self.b], self.spawners)
        return np.log(self.recruits / shape)

    def _levels(self, slopes: np.ndarray) -> np.ndarray:
        """Return each year's best ln a."""
        if self.a.any() or not self.sd.any():
            each = [best_level(slopes[..., years], self.loss) for years in _members(self.a)]
            return np.stack(each, axis=-1)[..., self.a]

        def left_by(levels: np.ndarray) -> np.ndarray:
            return self._misfit(slopes[..., None, :] - levels[..., None])

        # One a under several SDs can have several optima. Under l1 the best is at a data point.
        ordered = np.sort(slopes, axis=-1)
        if self.loss == "l1":
            level = at_least(ordered, left_by(ordered))
        else:
            level = self._reweighted(slopes)
        return np.broadcast_to(level[..., None], slopes.shape)

    def _reweighted(self, slopes: np.ndarray) -> np.ndarray:
        """Return the mean that weighs each group by its precision about that mean."""
        groups = [slopes[..., years] for years in _members(self.sd)]
        means, spreads = (np.stack([f(g, axis=-1) for g in groups], -1) for f in (np.mean, np.var))
        sizes, levels = np.bincount(self.sd), means
        # From each group's own mean, every step lowers the misfit.
        for _ in range(_MOST_REWEIGHTINGS):
            variances = spreads[..., None, :] + (means[..., None, :] - levels[..., None]) ** 2
            weights = sizes / (variances + 1e-24)
            before, levels = levels, (weights * means[..., None, :]).sum(-1) / weights.sum(-1)
            if np.abs(levels - before).max() < 1e-9:
                break
        return at_least(levels, np.log(variances + 1e-24) @ sizes)

    def _misfit(self, residuals: np.ndarray) -> np.ndarray:
        return np.sum([misfit(residuals[..., y], self.loss) for y in _members(self.sd)], axis=0)


def _members(groups: np.ndarray) -> list[np.ndarray]:
    return [np.flatnonzero(groups == group) for group in range(groups.max() + 1)]

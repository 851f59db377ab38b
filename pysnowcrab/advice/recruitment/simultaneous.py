"""The misfit of a curve with simultaneous AR(1), at its best level, as a function of rho.

A search tries thousands of pairs of b and rho. So what depends on b alone is worked out once, and
the many rows run along the last axis, which makes every array operation one long loop.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pysnowcrab.advice.recruitment.likelihood import (
    LARGEST_RHO,
    Loss,
    dot,
    laplace_misfit,
    normal_misfit,
)
from pysnowcrab.advice.recruitment.search import in_pieces, minimise


class Squares:
    """Least squares. The years enter only through six sums for each length of gap."""

    def __init__(self, slopes: np.ndarray, gaps: np.ndarray) -> None:
        self._count, self._first, self._sums = slopes.shape[1], slopes[:, 0].copy(), {}
        for gap in (1, *np.unique(gaps[np.isfinite(gaps) & (gaps > 1)])):
            within = (gaps[:, 1:] == gap).astype(float)
            now, before = slopes[:, 1:] * within, slopes[:, :-1] * within
            totals = (within, within), (now, within), (before, within)
            products = (now, now), (now, before), (before, before)
            self._sums[int(gap)] = [dot(*each) for each in (*totals, *products)]

    def __call__(self, rho: np.ndarray) -> np.ndarray:
        """Return the misfit by (trial, row)."""
        stationary = 1 - rho**2
        mass, moment = stationary, stationary * self._first
        squares, log_weights = moment * self._first, np.log(stationary)
        for gap, (count, now, before, now_now, now_before, before_before) in self._sums.items():
            carry, weight = rho**gap, np.ones(1)
            if gap > 1:
                weight = stationary / (1 - carry**2)
                log_weights += count * np.log(weight)
            reach = weight * (1 - carry)
            mass = mass + reach * (1 - carry) * count
            moment += reach * (now - carry * before)
            squares += weight * (now_now - carry * (2 * now_before - carry * before_before))
        variance = np.maximum(squares - moment**2 / mass, 0) / self._count
        return normal_misfit(np.sqrt(variance), self._count) - log_weights / 2


class Deviations:
    """Least absolute deviation. The best level is at a kink, where one innovation is zero."""

    def __init__(self, slopes: np.ndarray, gaps: np.ndarray) -> None:
        # Years that follow another weigh alike, so sorting them gives their sum at every kink.
        follows = (gaps == 1).all(axis=0)
        order, self._alike = np.argsort(~follows, kind="stable"), int(follows.sum())
        by_year = np.ascontiguousarray(slopes.T)[:, None]
        self._now, self._before = by_year[order], by_year[order - 1]
        self._other_gaps = gaps.T[~follows, None].astype(slopes.dtype)
        ranks = np.arange(1, self._alike + 1, dtype=slopes.dtype)[:, None, None]
        self._excess_below = 2 * ranks - self._alike

    def __call__(self, rho: np.ndarray) -> np.ndarray:
        """Return the misfit by (trial, row)."""
        return self.at_kinks(rho)[1].min(axis=0)

    def at_kinks(self, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the levels at the kinks and their misfits, by (kink, trial, row)."""
        alike, carry = self._alike, rho**self._other_gaps
        shrink = np.sqrt((1 - rho**2) / (1 - carry**2))
        kinks = (self._now - rho * self._before) / (1 - rho)
        kinks[alike:] = (self._now[alike:] - carry * self._before[alike:]) / (1 - carry)
        ordered = kinks[:alike]
        ordered.sort(axis=0)
        below = 2 * ordered
        for previous, this in pairwise(below):  # Several times faster than cumsum on this axis.
            this += previous
        total = np.empty_like(kinks)
        total[:alike] = ordered * self._excess_below - below + below[-1:] / 2
        for other in range(alike, len(kinks)):
            total[other] = np.abs(ordered - kinks[other]).sum(axis=0)
        total *= 1 - rho
        shrunk = total
        for kink, reach, share in zip(kinks[alike:], 1 - carry, shrink, strict=True):
            size = np.abs(kinks - kink) * reach
            total, shrunk = total + size, shrunk + size * share
        return kinks, laplace_misfit(total, shrunk, len(kinks)) - np.log(shrink).sum(axis=0)


def by_rho(
    slopes: np.ndarray, gaps: np.ndarray, loss: Loss, precision: type = np.float64
) -> Squares | Deviations:
    """Return the misfit as a function of rho. `slopes` is the ln a of each (row, year) alone."""
    # The level is free, and taking it out keeps the sums from cancelling.
    centred = (slopes - slopes[:, :1]).astype(precision, copy=False)
    return (Squares if loss == "l2" else Deviations)(centred, gaps)


@dataclass(frozen=True, kw_only=True)
class RhoSearch:
    """A scan of `points` values of rho, whose best `basins` are refined in `steps`."""

    points: int
    steps: int
    basins: int = 1
    precision: type = np.float64

    def __call__(self, slopes: np.ndarray, gaps: np.ndarray, loss: Loss) -> np.ndarray:
        """Return the best rho of each row, and below it the misfit."""
        misfit = by_rho(slopes, gaps, loss, self.precision)
        cells = slopes.size if loss == "l1" else 2 * len(slopes)

        def objective(trials: np.ndarray) -> np.ndarray:
            rho: np.ndarray = trials.T.astype(self.precision, order="C")
            return np.concatenate([misfit(rho[few]) for few in in_pieces(len(rho), cells)]).T

        # The points crowd towards 1, where the misfit changes fastest.
        grid = LARGEST_RHO * np.sin(np.linspace(0, np.pi / 2, self.points))
        grid = np.tile(grid, (len(slopes), 1))
        return np.array(minimise(objective, grid, basins=self.basins, steps=self.steps))


@dataclass(frozen=True, kw_only=True)
class Effort:
    """How hard to search over b, and over rho at each b.

    Attributes
    ----------
    halvings, basins, steps
        How often the spacing of the grid of b is halved, and how its scan is refined.
    scan, refine, last
        The search for rho on that grid, in the refinement, and at the chosen b.
    """

    halvings: int = 0
    basins: int
    steps: int
    scan: RhoSearch
    refine: RhoSearch
    last: RhoSearch


FINE = RhoSearch(points=48, basins=3, steps=24)
_SQUARES = Effort(
    basins=2,
    steps=16,
    scan=RhoSearch(points=6, steps=8),
    refine=RhoSearch(points=6, steps=14),
    last=RhoSearch(points=12, steps=26),
)
# The deviations have many shallow local minima. A single fit can afford to look into them all.
_ONE_DEVIATION = Effort(halvings=2, basins=8, steps=26, scan=FINE, refine=FINE, last=FINE)
_MANY_DEVIATIONS = Effort(
    basins=3,
    steps=18,
    scan=RhoSearch(points=16, steps=8, precision=np.float32),
    refine=RhoSearch(points=16, steps=16, precision=np.float32),
    last=FINE,
)


def effort_for(loss: Loss, data_sets: int) -> Effort:
    """Return the effort that suits a loss and a number of data sets."""
    if loss == "l2":
        return _SQUARES
    return _ONE_DEVIATION if data_sets == 1 else _MANY_DEVIATIONS

"""From the free parameters to the last year's numbers and F, by each of the four rules."""

from collections.abc import Sequence

import numpy as np

from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa.cohorts import Cells, Cohorts, LastYear
from pysnowcrab.models.vpa.later_years import last_fished
from pysnowcrab.models.vpa.settings import ALPHA_RANGE, VpaSettings
from pysnowcrab.models.vpa.year_classes import LARGEST_F, YearClasses

SMALLEST_F = 1e-6
_STARTING_F = (0.3, 0.05, 1.2)
_FACTOR_RANGE = (1e-4, 1e4)
_SWEEPS = 200


def recent_years(data: AgeData, settings: VpaSettings) -> Sequence[int]:
    """Return the years that the rules average. A count passes over closed years."""
    years, last = settings.recent_years, last_fished(data)
    if isinstance(years, tuple):
        return years
    earlier = range(last - years - len(data.closed_years), last)
    return [year for year in earlier if year not in data.closed_years][-years:]


class Window:
    """Mean F, or mean selectivity, of some ages over some of the years before the last."""

    def __init__(
        self, data: AgeData, cohorts: Cohorts, setting: str, years: Sequence[int], rows: list[int]
    ) -> None:
        first, last = data.years[[0, -1]]
        if years[0] < first or years[-1] >= last:
            raise InputError(
                f"{setting} must lie from {first} to {last - 1}, before the last year; they run "
                f"from {years[0]} to {years[-1]}. Choose other years, or fewer."
            )
        at = np.array(years)[:, None] - first
        # An age that was still inside the plus group had the plus group's F.
        held = np.minimum(np.arange(cohorts.ages), cohorts.oldest[at])
        self.catches = cohorts.catch[at, held]
        self._cells = Cells(cohorts, (at * cohorts.ages + held).ravel())
        if unfished := [row for row in rows if not self.catches[:, row].any()]:
            raise InputError(
                f"{data._catch_name}: nothing was caught at age {data.ages[unfished[0]]} in the "
                f"years of {setting}, so they say nothing of its last F. Choose other years, "
                "supply that year class, or tune with terminal_f 'all-ages'."
            )

    def mean(self, last: LastYear, scale: str | None = None) -> np.ndarray:
        """Return the mean by (age, trial), with each year's F divided by its `scale` first."""
        f = self._cells.numbers_and_f(last)[1].reshape(*self.catches.shape, -1)
        if scale is not None:
            f = f / (f.max(axis=1, keepdims=True) if scale == "largest-f" else f[:, -1:])
        return f.sum(axis=0) / len(f)


class Terminal:
    """The parameters are log F at each of `free_rows`, then log alpha if it is estimated.

    Between them stand the logs of `factors` further ones, which the model applies.

    The rules that average recent years have one free F, that of the age below the oldest. The
    rest follows as a fixed point, since F in those years depends on the last year's.
    """

    def __init__(
        self,
        data: AgeData,
        settings: VpaSettings,
        cohorts: Cohorts,
        classes: YearClasses,
        factors: int = 0,
    ) -> None:
        self.rule, self._cohorts, self._classes = settings.terminal_f, cohorts, classes
        self._scale = settings.selectivity_scale if self.rule == "selectivity-update" else None
        supplied = {each.last_row for each in classes.classes}
        self._unsupplied = [row for row in range(cohorts.ages - 1) if row not in supplied]
        self._untuned = {}
        for age, years in settings.untuned_ages.items():
            require_choice("An age of untuned_ages", age, data.ages[self._unsupplied[:-1]])
            row = int(age - data.ages[0])
            self._untuned[row] = Window(data, cohorts, "untuned_ages", years, [row])
        ruled = [row for row in self._unsupplied if row not in self._untuned]
        self._recent = None if self.rule == "all-ages" else self._window(data, settings, ruled)
        self.free_rows = ruled[-1:] if self._recent else ruled
        ranges = [(SMALLEST_F, LARGEST_F)] * len(self.free_rows)
        starts = np.tile(_STARTING_F, (len(ranges), 1))
        ranges += [_FACTOR_RANGE] * factors + [ALPHA_RANGE] * (cohorts.alpha is None)
        starts = np.vstack([starts, np.ones((len(ranges) - len(starts), len(_STARTING_F)))])
        self.bounds, self.starts = np.log(ranges).T, np.log(starts)

    def solve(
        self, parameters: np.ndarray, class_factors: np.ndarray
    ) -> tuple[LastYear, np.ndarray, np.ndarray]:
        """Return the last year, the F that a ridge penalises, and how far the rule is from met.

        For ``recent-mean`` that gap is what the search closes. For the others it is zero, unless
        the fixed point was not reached.
        """
        cohorts, values = self._cohorts, np.exp(parameters)
        alpha = values[-1] if cohorts.alpha is None else cohorts.alpha
        free = values[: len(self.free_rows)]
        f = np.repeat(free[-1:], cohorts.ages, axis=0)
        f[self.free_rows] = free
        f[-1] *= alpha
        gap = np.zeros(f.shape[1])
        for _ in range(_SWEEPS):
            last = LastYear(cohorts.numbers_from(f), f, alpha)
            if self._classes.classes:
                self._classes.place(last, class_factors)
            if not (self._recent or self._untuned):
                return last, free, gap
            f = last.f.copy()
            if self.rule == "recent-mean" and self._recent:
                mean = self._recent.mean(last)
                f[:-2], gap = mean[:-2], np.log(f[-2] / mean[-2])
            elif self._recent:
                mean = self._recent.mean(last, self._scale)
                f = mean * (f[-1] / mean[-1])
                free = f.max(axis=0, keepdims=True) if self._scale == "largest-f" else f[-1:]
            for row, window in self._untuned.items():
                f[row] = window.mean(last)[row]
            change = np.abs(f[self._unsupplied] / last.f[self._unsupplied] - 1).max(axis=0)
            if not (change > 1e-13).any():
                break
        return last, free, gap + np.where(change < 1e-9, 0, change)

    def _window(self, data: AgeData, settings: VpaSettings, ruled: list[int]) -> Window:
        window = Window(data, self._cohorts, "recent_years", recent_years(data, settings), ruled)
        scales = window.catches if self._scale == "largest-f" else window.catches[:, -2:-1]
        if self._scale and not scales.any(axis=1).all():
            raise InputError(
                f"{data._catch_name}: one of recent_years has no catch to scale its selectivity "
                "by. Choose other years, or terminal_f 'mean-f-ratio'."
            )
        return window

"""The backward recursion, for many trial values of the last year at once.

Arrays end with the axis of trials. A cell is counted year by year: year x ages + age.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pysnowcrab.models.age.catch_equations import catch_fraction, m_for_catch
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa.settings import VpaSettings

# One fish: keeps the split between the two oldest ages defined when either catch is zero.
_SMALLEST_CATCH = 0.001
_NEWTON_STEPS = 30


@dataclass(eq=False)
class LastYear:
    """Numbers and F by (age, trial) in the last fished year, and alpha by trial or for all.

    `closed_recruits` are those of any closed years that follow it.
    """

    numbers: np.ndarray
    f: np.ndarray
    alpha: np.ndarray | float
    closed_recruits: Sequence[np.ndarray | float] = ()


class Cohorts:
    """The catches and M by (year, age), and the steps that lead back from the last year."""

    def __init__(self, data: AgeData, settings: VpaSettings, supplied_rows: list[int]) -> None:
        self.equation = settings.catch_equation
        self.plus_group = data.plus_group
        self.alpha = None if isinstance(settings.alpha, str) else settings.alpha
        self.oldest = data.oldest_ages - data.ages[0]
        self.m = np.nan_to_num(data.natural_mortality.to_numpy().T)
        halves = data.first_half_fraction
        first_half = None if halves is None else np.nan_to_num(halves.to_numpy().T)
        self.catch_m = m_for_catch(self.m, first_half, self.equation)
        self.catch = np.nan_to_num(data.catch.to_numpy().T)
        self.years, self.ages = self.catch.shape
        rises = np.append(np.diff(self.oldest) > 0, False)
        self.linked = ~rises | (settings.rising_plus_age == "shared-f")

        # A catch that sizes a cohort cannot be zero, so a small one stands in for it.
        sizing = np.zeros(self.catch.shape, dtype=bool)
        sizing[:, -2:] = not self.plus_group
        sizing[-1] = True
        sizing[-1, supplied_rows] = False
        closed = np.isin(data.years, data.closed_years)
        sizing[closed] = False
        self.stand_ins = sizing & (self.catch == 0)
        smallest = np.where(self.catch > 0, self.catch, np.inf).min(axis=0)
        smallest[np.isinf(smallest)] = smallest.min()
        self.catch = np.where(self.stand_ins, smallest / 2, self.catch)
        self.take_catch(self.catch[..., None])
        # By closed year, the numbers at the oldest age over those at the age below.
        self.closed = {y: self._oldest_ratio(y, ~closed) for y in np.flatnonzero(closed).tolist()}

    def take_catch(self, catch: np.ndarray) -> None:
        """Set the catch by (year, age, trial) that the steps use. One column serves every trial."""
        self.caught, self.removed = catch, catch * np.exp(self.catch_m / 2)[..., None]

    def numbers_from(self, f: np.ndarray) -> np.ndarray:
        """Return the last year's numbers that give its catch at this F."""
        return self.caught[-1] / catch_fraction(f, self.catch_m[-1, :, None], self.equation)

    def step_back(self, year: int, rows: slice, survivors: np.ndarray) -> np.ndarray:
        """Return the numbers at these ages that leave `survivors` after the year's catch."""
        m = self.m[year, rows, None]
        if self.equation == "pope":
            return survivors * np.exp(m) + self.removed[year, rows]
        return survivors * np.exp(m + _baranov_f(survivors, self.caught[year, rows], m))

    def pope(
        self,
        last: np.ndarray,
        alpha: np.ndarray | float,
        first: int,
        caught: np.ndarray | float = 1,
    ) -> np.ndarray:
        """Return numbers by (year, age, trial) from year `first` on; `caught` scales catches."""
        numbers = np.zeros((self.years - first, *last.shape))
        numbers[-1] = last
        growth, removed = np.exp(self.m)[..., None], self.removed
        for year in range(self.years - 2, first - 1, -1):
            now, after, top = numbers[year - first], numbers[year - first + 1], self.oldest[year]
            if year in self.closed:
                self._unfished_step(year, now, after)
                continue
            now[:top] = after[1 : top + 1]
            if not self.linked[year]:
                now[top] = after[top + 1 :].sum(axis=0)
            elif self.plus_group:
                below, oldest = np.maximum(self.caught[year, top - 1 : top + 1], _SMALLEST_CATCH)
                below = alpha * below
                pooled = after[top:].sum(axis=0) / (below + oldest)
                now[top - 1], now[top] = pooled * below, pooled * oldest
            now *= growth[year]
            now += removed[year] * caught
            if not self.plus_group:
                now[top] = now[top - 1] * (removed[year, top] / removed[year, top - 1])
        return numbers

    def baranov(self, last: LastYear, first: int) -> tuple[np.ndarray, np.ndarray]:
        """Return numbers and F by (year, age, trial) from year `first` on."""
        numbers, f = np.zeros((2, self.years - first, *last.f.shape))
        numbers[-1], f[-1] = last.numbers, last.f
        for year in range(self.years - 2, first - 1, -1):
            at, top = year - first, self.oldest[year]
            catch, m, after = self.caught[year], self.m[year, :, None], numbers[at + 1]
            if year in self.closed:
                self._unfished_step(year, numbers[at], after)
                continue
            survivors = np.vstack([after[1 : top + 1], after[top + 1 :].sum(axis=0)])
            own = top + 1 if not self.linked[year] else top - self.plus_group
            f[at, :own] = _baranov_f(survivors[:own], catch[:own], m[:own])
            numbers[at, :own] = survivors[:own] * np.exp(f[at, :own] + m[:own])
            if self.linked[year]:
                pair, rest = slice(top - 1, top + 1), slice(own, top + 1)
                catch = np.maximum(catch, _SMALLEST_CATCH)
                if self.plus_group:
                    pooled = survivors[pair].sum(axis=0)
                    f[at, top - 1] = _baranov_pair_f(pooled, catch[pair], m[pair], last.alpha)
                f[at, top] = last.alpha * f[at, top - 1]
                numbers[at, rest] = catch[rest] / catch_fraction(f[at, rest], m[rest], "baranov")
        return numbers, f

    def _oldest_ratio(self, year: int, fished: np.ndarray) -> float:
        """Compare the two oldest year classes of a closed year by their last catches."""
        years = np.flatnonzero(fished)
        then = years[years < year][-1] if years[0] < year else years[0]
        row = self.oldest[year] - 1 - (year - then)
        if not (then < year and 0 <= row < self.oldest[then]):
            row = min(self.oldest[then], self.oldest[year]) - 1
        catch = np.maximum(self.catch[then, row:], _SMALLEST_CATCH)
        return float(catch[1 : None if self.plus_group else 2].sum() / catch[0])

    def _unfished_step(self, year: int, now: np.ndarray, after: np.ndarray) -> None:
        """Fill in the numbers of a closed year from those of the next."""
        top, growth = self.oldest[year], np.exp(self.m[year, :, None])
        now[:top] = after[1 : top + 1] * growth[:top]
        if not self.linked[year]:
            now[top] = after[top + 1 :].sum(axis=0) * growth[top]
            return
        if self.plus_group:
            left = 1 / growth[top - 1] + self.closed[year] / growth[top]
            now[top - 1] = after[top:].sum(axis=0) / left
        now[top] = self.closed[year] * now[top - 1]

    @cached_property
    def linear_map(self) -> np.ndarray | None:
        """Numbers by cell as a constant plus multiples of the last year's, where that is exact."""
        if self.equation != "pope" or self.alpha is None:
            return None
        columns = np.eye(self.ages + 1)
        return self.pope(columns[1:], self.alpha, 0, columns[0]).reshape(-1, self.ages + 1)


class Cells:
    """Computes numbers and F in chosen cells only, which is all that a search needs."""

    def __init__(self, cohorts: Cohorts, cells: np.ndarray) -> None:
        self._cohorts = cohorts
        years, rows = np.divmod(cells, cohorts.ages)
        self._first = int(years.min())
        self._cells = cells - self._first * cohorts.ages
        # Under Pope, F at the oldest age is alpha times that of the cell below.
        self._tied = np.flatnonzero((rows == cohorts.oldest[years]) & cohorts.linked[years])
        self._below = self._cells[self._tied] - 1
        self._sources = cells.copy()
        self._sources[self._tied] -= 1
        linear = cohorts.linear_map
        self._map = None if linear is None else (linear[cells], linear[cells[self._tied] - 1])

    def numbers(self, last: LastYear) -> np.ndarray:
        """Return numbers by (cell, trial)."""
        if self._map is not None and self._cohorts.caught.shape[2] == 1:
            return _apply(self._map[0], last)
        return self.numbers_and_f(last)[0]

    def numbers_and_f(self, last: LastYear) -> tuple[np.ndarray, np.ndarray]:
        """Return numbers and F by (cell, trial)."""
        cohorts, trials = self._cohorts, last.f.shape[1]
        if cohorts.equation == "baranov":
            numbers, f = cohorts.baranov(last, self._first)
            return numbers.reshape(-1, trials)[self._cells], f.reshape(-1, trials)[self._cells]
        if self._map is None or cohorts.caught.shape[2] > 1:
            every = cohorts.pope(last.numbers, last.alpha, self._first).reshape(-1, trials)
            numbers, below = every[self._cells], every[self._below]
        else:
            numbers, below = _apply(self._map[0], last), _apply(self._map[1], last)
        fished = numbers.copy()
        fished[self._tied] = below
        removed = cohorts.removed.reshape(cohorts.catch.size, -1)[self._sources]
        f = -np.log1p(-np.minimum(removed / fished, 1 - 1e-15))
        f[self._tied] *= last.alpha
        return numbers, f


def _apply(linear: np.ndarray, last: LastYear) -> np.ndarray:
    numbers = linear[:, 1:] @ last.numbers
    numbers += linear[:, :1]
    return numbers


def _left_per_catch(f: np.ndarray, m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Baranov's survivors for each fish caught, and the slope of its log in log F."""
    z = f + m
    lost = np.expm1(z)
    return z / (f * lost), f / z - 1 - f - f / lost


def _baranov_f(survivors: np.ndarray, catch: np.ndarray, m: np.ndarray) -> np.ndarray:
    """Return the F at which the catch leaves `survivors`, by Newton's method from Pope's F."""
    ratio = np.maximum(catch / survivors, 1e-100)
    f = np.log1p(ratio * np.exp(-m / 2))
    for _ in range(_NEWTON_STEPS):
        left, slope = _left_per_catch(f, m)
        step = np.log(left * ratio) / slope
        f = f * np.exp(-step)
        if not (np.abs(step) > 1e-8).any():
            break
    return np.where(catch > 0, f, 0.0)


def _baranov_pair_f(
    survivors: np.ndarray, catch: np.ndarray, m: np.ndarray, alpha: np.ndarray | float
) -> np.ndarray:
    """Return the F at which two ages, the older fished alpha times as hard, leave `survivors`."""
    ratios = np.vstack([np.ones_like(survivors), np.broadcast_to(alpha, survivors.shape)])
    f = np.log1p((catch * np.exp(-m / 2) / ratios).sum(axis=0) / survivors)
    for _ in range(_NEWTON_STEPS):
        left, slope = _left_per_catch(f * ratios, m)
        left *= catch
        total = left.sum(axis=0)
        step = np.log(total / survivors) * total / (left * slope).sum(axis=0)
        f = f * np.exp(-np.clip(step, -2, 2))
        if not (np.abs(step) > 1e-8).any():
            break
    return f

"""Future recruits from a stock-recruitment curve and its noise."""

from collections import deque
from dataclasses import dataclass
from typing import Self

import numpy as np

from pysnowcrab.advice.recruitment.covariate import CovariateCurve
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import Noise, RecruitmentNoise, Stream, WithCovariate
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.seeds import generator
from pysnowcrab.stock.dynamics import evenly
from pysnowcrab.stock.fit import Fit
from pysnowcrab.stock.recruits import Recruitment, Supply


class CurveRecruitment(Recruitment):
    """A curve and its noise for each path, and the parents whose recruits are still to come."""

    def __init__(
        self,
        stock: Fit,
        by_path: StockRecruit,
        noise: RecruitmentNoise,
        draws: np.ndarray,
        seed: int,
        *,
        per_draw: bool,
        fitted_years: tuple[int, ...] | None = None,
    ) -> None:
        self._stock, self._seed = stock, seed
        self.noise = Noise(noise, stock, by_path, draws, paired=per_draw, fitted_years=fitted_years)
        self._parents = np.take(_past_parents(stock), draws, axis=1)

    @classmethod
    def of(
        cls, stock: Fit, curve: StockRecruit, noise: RecruitmentNoise, draws: np.ndarray, seed: int
    ) -> Self:
        """Give each path its draw of the curve."""
        by_path = _curve_by_path(curve, stock.trajectories.sizes["draw"], draws, seed)
        return cls(
            stock,
            by_path,
            noise,
            draws,
            seed,
            per_draw=curve._per_draw,
            fitted_years=curve._fitted_years,
        )

    def part(self, paths: np.ndarray, seed: int) -> "CurveRecruitment":
        """Return the recruits of some of the paths, with random numbers of their own."""
        whole = self.noise
        curve, draws = whole.curve.take(paths), whole.draws[paths]
        part = CurveRecruitment(
            self._stock,
            curve,
            whole.settings,
            draws,
            seed,
            per_draw=whole.per_draw,
            fitted_years=whole.fitted_years,
        )
        part.noise.unheeded = whole.unheeded
        return part

    def supply(self, parents: float | None = None) -> Supply:
        """Start a run. `parents` takes the place of the stock's past spawning biomass."""
        past = self._parents if parents is None else np.full_like(self._parents, parents)
        stream = self.noise.stream(generator(self._seed, "recruitment"))
        if isinstance(curve := self.noise.curve, CovariateCurve):
            year = int(self._stock.years[-1]) if parents is None else None
            rng = generator(self._seed, "covariate")
            stream = WithCovariate(stream, self.noise, curve._covariate, year, rng)
        return _CurveSupply(self.noise.curve, stream, deque(past, maxlen=len(past)))


@dataclass
class _CurveSupply(Supply):
    curve: StockRecruit
    noise: Stream
    waiting: deque[np.ndarray]
    luck: np.ndarray | float = 1.0

    def next(self, spawners: np.ndarray) -> np.ndarray:
        self.luck = self.noise.next()
        return self.again(spawners)

    def again(self, spawners: np.ndarray) -> np.ndarray:
        return self.curve.expected(self._parents(spawners)) * self.luck

    def pass_known(self, recruits: np.ndarray, spawners: np.ndarray) -> None:
        self.noise.pass_known(recruits, self._parents(spawners))

    def spawn(self, spawners: np.ndarray) -> None:
        self.waiting.append(spawners)

    def _parents(self, this_year: np.ndarray) -> np.ndarray:
        return self.waiting[0] if self.waiting else this_year


def _curve_by_path(curve: StockRecruit, count: int, draws: np.ndarray, seed: int) -> StockRecruit:
    if not curve.paired:
        # Shuffled, or the order of the two sets of draws would tie them together.
        spread = evenly(curve.draw_count, len(draws))
        return curve.take(generator(seed, "curve").permutation(spread))
    if curve.draw_count != count:
        raise InputError(
            f"The recruitment curve was fitted to each of {curve.draw_count:,} draws, "
            f"but this stock has {count:,}. Fit it to this stock."
        )
    return curve.take(draws)


def _past_parents(stock: Fit) -> np.ndarray:
    """Return the spawning biomass whose recruits are still to come, by (year, draw)."""
    lag = stock.recruitment_lag
    years = stock.years[-1] + 1 + np.arange(-lag, 0)
    series = stock.trajectories["spawning_biomass"].reindex(year=years)
    parents = series.transpose("year", "draw").to_numpy()
    if lacking := years[~np.isfinite(parents).all(axis=1)].tolist():
        raise InputError(
            f"Recruits come {lag} years after their parents, so the projection needs "
            f"the spawning biomass of {', '.join(map(str, lacking))}. Give the stock a "
            "longer history."
        )
    return parents

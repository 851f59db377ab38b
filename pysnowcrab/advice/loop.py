"""The one projection loop, which reference points, forecasts and the ban level all run."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pysnowcrab.advice.basis import inherited_checks
from pysnowcrab.advice.fishing import fishing_pattern
from pysnowcrab.advice.points import LEVELS, Points, by_draw, levels_of
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.curve_error import CASES, curve_checks, curve_of_each_case
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.recruitment.supply import CurveRecruitment
from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.errors import InputError, require_choice, require_number, require_type
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.io.limits import DRAWS, require_within
from pysnowcrab.stock.assumptions import Assumptions, Biology, Fishing
from pysnowcrab.stock.dynamics import Paths, evenly, for_paths
from pysnowcrab.stock.fit import Fit, require_fit

USUAL_SIMULATIONS = 10_000


@dataclass(frozen=True, eq=False)
class Year:
    """One simulated year. Its `paths` move on when the loop does."""

    year: int
    paths: Paths
    f: np.ndarray
    spawning_biomass: np.ndarray

    @cached_property
    def catch(self) -> np.ndarray:
        """Tonnes by path."""
        return self.paths.catch(self.f)


class Procedure(ABC):
    """How one run's F is set, a year at a time. It may remember, so it serves one run only."""

    @abstractmethod
    def decide(self, year: int, paths: Paths) -> np.ndarray:
        """Return F by (class, path) for the year that `paths` have opened."""

    def record(self, year: Year) -> None:  # noqa: B027
        """Take note of how the year went."""


class Simulation:
    """A stock's dynamics and their random numbers, which are the same in every run."""

    def __init__(
        self,
        stock: Fit,
        recruitment: StockRecruit | None,
        *,
        biology: Biology | None,
        fishing: Fishing | None,
        noise: RecruitmentNoise | None,
        simulations: int | None,
        seed: int | None,
        full_uncertainty: bool | None = None,
        points: Points | None = None,
    ) -> None:
        """With `points` that are by draw, each path gets the curve that its points came from."""
        require_fit(stock)
        require_type("recruitment", recruitment, StockRecruit | None)
        require_type("noise", noise, RecruitmentNoise | None)
        require_choice("full_uncertainty", full_uncertainty, (None, True, False))
        own_points = by_draw(points)
        self.full_uncertainty = bool(own_points if full_uncertainty is None else full_uncertainty)
        self.stock, self.seed, self.noise = stock, resolve_seed(seed), noise or RecruitmentNoise()
        count = stock.trajectories.sizes["draw"]
        cases = CASES if self.full_uncertainty else count
        if simulations is None:
            simulations = cases * -(-USUAL_SIMULATIONS // cases)
        require_number("simulations", simulations, at_least=1, whole=True)
        require_within(DRAWS, simulations, "simulations")
        # A case is a draw of the stock; under full uncertainty, with a curve of its own.
        self.cases = evenly(cases, simulations)
        self.draws = evenly(count, cases)[self.cases]
        self._recruits = None
        if recruitment is not None and self.full_uncertainty:
            if self.noise.start == "assessed":
                self.noise = replace(self.noise, start="surveyed")
            curves = curve_of_each_case(recruitment, stock, (own_points or self).seed)
            self._recruits = CurveRecruitment(
                stock,
                curves.take(self.cases),
                self.noise,
                self.draws,
                self.seed,
                per_draw=True,
                fitted_years=recruitment._fitted_years,
            )
        elif recruitment is not None:
            self._recruits = CurveRecruitment.of(
                stock, recruitment, self.noise, self.draws, self.seed
            )
        elif noise is not None:
            raise InputError("noise is that of a recruitment curve. Give a curve, or no noise.")
        future = Assumptions(
            biology=biology,
            fishing=fishing,
            recruitment=self._recruits,
            draws=self.draws,
            seed=self.seed,
            full_uncertainty=self.full_uncertainty,
        )
        self.dynamics = stock._dynamics(future)
        self.pattern = fishing_pattern(self.dynamics)
        self.selectivity = for_paths(self.pattern.selectivity, self.draws)
        self.first_year = int(self.dynamics.years[-1]) + 1
        own = [*self.dynamics.checks(), *self.pattern.checks]
        if recruitment is not None and self._recruits is not None:
            own += self._recruits.noise.checks
            own += curve_checks(recruitment, stock, self.full_uncertainty)
        self.checks = Checks((*inherited_checks(stock, recruitment), *own))

    def levels(self, points: Points | None) -> np.ndarray:
        """Return the target, limit and ban by (level, path): each path's own, if it has any."""
        if (own := by_draw(points)) and self.full_uncertainty:
            return own._own_levels()[:, self.cases]
        return np.array([[*levels_of(points).values()] if points else [np.nan] * len(LEVELS)]).T

    def f_msy(self, points: Points) -> np.ndarray | float:
        """Return Fmsy: each path's own, if it has one."""
        if (own := by_draw(points)) and own._own is not None and self.full_uncertainty:
            return own._own["f_msy"].to_numpy()[self.cases]
        return points.f_msy

    def start_checks(self) -> tuple[Check, ...]:
        """Return the check on where the noise started, once a forecast has been run."""
        return self._recruits.noise.start_checks() if self._recruits else ()

    def run(self, paths: Paths, procedure: Procedure, years: int) -> Iterator[Year]:
        """Yield each year."""
        for number in range(self.first_year, self.first_year + years):
            paths.open_year()
            f = procedure.decide(number, paths)
            paths.fish(f)
            year = Year(number, paths, f, paths.spawners_after(f))
            procedure.record(year)
            yield year

    def current_f(self, year: int) -> np.ndarray:
        """Return current F by (class, path). A random year is the same in every run."""
        choices = self.pattern.current
        if len(choices) == 1:
            return for_paths(choices[0], self.draws)
        chosen = generator(self.seed, "current F", year).integers(
            len(choices), size=len(self.draws)
        )
        return choices[chosen, :, self.draws % choices.shape[2]].T

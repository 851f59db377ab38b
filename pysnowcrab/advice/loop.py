"""The one projection loop, which reference points, forecasts and the ban level all run."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pysnowcrab.advice.basis import inherited_checks
from pysnowcrab.advice.fishing import fishing_pattern
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.advice.recruitment.supply import CurveRecruitment
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import InputError, require_number, require_type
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
    ) -> None:
        require_fit(stock)
        require_type("recruitment", recruitment, StockRecruit | None)
        require_type("noise", noise, RecruitmentNoise | None)
        self.seed, self.noise = resolve_seed(seed), noise or RecruitmentNoise()
        count = stock.trajectories.sizes["draw"]
        if simulations is None:
            simulations = count * -(-USUAL_SIMULATIONS // count)
        require_number("simulations", simulations, at_least=1, whole=True)
        require_within(DRAWS, simulations, "simulations")
        self.draws = evenly(count, simulations)
        recruits = None
        if recruitment is not None:
            recruits = CurveRecruitment(stock, recruitment, self.noise, self.draws, self.seed)
        elif noise is not None:
            raise InputError("noise is that of a recruitment curve. Give a curve, or no noise.")
        future = Assumptions(
            biology=biology, fishing=fishing, recruitment=recruits, draws=self.draws, seed=self.seed
        )
        self.dynamics = stock._dynamics(future)
        self.pattern = fishing_pattern(self.dynamics)
        self.selectivity = for_paths(self.pattern.selectivity, self.draws)
        self.first_year = int(self.dynamics.years[-1]) + 1
        own = (*self.dynamics.checks(), *(recruits.noise.checks if recruits else ()))
        self.checks = Checks((*inherited_checks(stock, recruitment), *own))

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

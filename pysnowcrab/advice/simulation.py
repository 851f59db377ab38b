"""The one projection loop, which reference points, forecasts and the ban level all run."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from pysnowcrab.advice.assumptions import Biology, Fishing
from pysnowcrab.advice.fishing import fishing_pattern
from pysnowcrab.advice.population import Paths, for_paths, population_of
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import Noise, RecruitmentNoise
from pysnowcrab.core.checks import Check, Checks, Verdict
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator, resolve_seed
from pysnowcrab.core.stock import StockFit
from pysnowcrab.io.limits import DRAWS, require_within

USUAL_SIMULATIONS = 10_000

# Gives the year's F by (class, path), from the year and the opened paths.
Policy = Callable[[int, Paths], np.ndarray]


@dataclass(frozen=True, eq=False)
class Year:
    """One simulated year. Its `paths` move on when the loop does."""

    year: int
    paths: Paths
    f: np.ndarray
    spawning_biomass: np.ndarray
    recruits: np.ndarray
    recruit_survival: np.ndarray | float


class Simulation:
    """A stock's paths and their random numbers, which are the same in every run."""

    def __init__(
        self,
        stock: StockFit,
        recruitment: StockRecruit,
        *,
        biology: Biology | None,
        fishing: Fishing | None,
        noise: RecruitmentNoise | None,
        simulations: int | None,
        seed: int | None,
    ) -> None:
        self.population = population_of(stock, biology)
        require_type("recruitment", recruitment, StockRecruit)
        require_type("noise", noise, RecruitmentNoise | None)
        self.seed = resolve_seed(seed)
        self.pattern = fishing_pattern(self.population, fishing)
        count = self.population.draw_count
        if simulations is None:
            simulations = count * -(-USUAL_SIMULATIONS // count)
        require_number("simulations", simulations, at_least=1, whole=True)
        require_within(DRAWS, simulations, "simulations")
        self.draws = _spread(count, simulations)
        self.selectivity = for_paths(self.pattern.selectivity, self.draws)
        self.curve = self._curve_by_path(recruitment)
        settings = noise or RecruitmentNoise()
        self.noise = Noise(settings, stock, self.curve, self.draws, paired=recruitment.paired)
        self.first_year = int(self.population.years[-1]) + 1
        self._early_bycatch = fishing is None or fishing.bycatch_before_recruitment
        self._lag = stock.recruitment_lag
        self._parents = self._past_parents(stock)
        own = (*self.population.checks(), *self.noise.checks)
        self.checks = Checks((*inherited_checks(stock, recruitment), *own))

    def start(self, *, long_run: bool = False) -> Paths:
        """Return the paths at the end of the last assessed year."""
        return self.population.start(self.draws, self.seed, long_run=long_run)

    def run(
        self, paths: Paths, policy: Policy, years: int, *, parents: float | None = None
    ) -> Iterator[Year]:
        """Yield each year. `parents` takes the place of the stock's past spawning biomass."""
        past = self._parents if parents is None else np.full_like(self._parents, parents)
        waiting = deque(past, maxlen=self._lag)
        noise = self.noise.stream(generator(self.seed, "recruitment"))
        for step, year in enumerate(range(self.first_year, self.first_year + years)):
            paths.open_year()
            parent = waiting[0] if self._lag else paths.spawners
            survival = paths.recruit_survival if self._early_bycatch else 1.0
            if step < paths.known_years:
                recruits = paths.add_recruits(None)
                noise.pass_known(recruits, parent)
            else:
                recruits = paths.add_recruits(self.curve.expected(parent) * noise.next() * survival)
            f = policy(year, paths)
            paths.fish(f)
            lost = self.population.f_before_spawning(f)
            spawners = paths.spawners if lost is None else paths.spawners * np.exp(-lost)
            waiting.append(spawners)
            yield Year(year, paths, f, spawners, recruits, survival)

    def current_f(self, year: int) -> np.ndarray:
        """Return current F by (class, path). A random year is the same in every run."""
        choices = self.pattern.current
        if len(choices) == 1:
            return for_paths(choices[0], self.draws)
        chosen = generator(self.seed, "current F", year).integers(
            len(choices), size=len(self.draws)
        )
        return choices[chosen, :, self.draws % choices.shape[2]].T

    def _curve_by_path(self, recruitment: StockRecruit) -> StockRecruit:
        if not recruitment.paired:
            # Shuffled, or the order of the two sets of draws would tie them together.
            spread = _spread(recruitment.draw_count, len(self.draws))
            return recruitment.take(generator(self.seed, "curve").permutation(spread))
        if recruitment.draw_count != self.population.draw_count:
            raise InputError(
                f"The recruitment curve was fitted to each of {recruitment.draw_count:,} draws, "
                f"but this stock has {self.population.draw_count:,}. Fit it to this stock."
            )
        return recruitment.take(self.draws)

    def _past_parents(self, stock: StockFit) -> np.ndarray:
        """Return the spawning biomass whose recruits are still to come, by (year, path)."""
        years = np.arange(self.first_year - self._lag, self.first_year)
        series = stock.trajectories["spawning_biomass"].reindex(year=years)
        parents = series.transpose("year", "draw").to_numpy()
        if lacking := years[~np.isfinite(parents).all(axis=1)].tolist():
            raise InputError(
                f"Recruits come {self._lag} years after their parents, so the projection needs "
                f"the spawning biomass of {', '.join(map(str, lacking))}. Give the stock a "
                "longer history."
            )
        return np.take(parents, self.draws, axis=1)


def inherited_checks(*results: object) -> tuple[Check, ...]:
    """Return a check that carries any result's failure, and the stock's warnings, to the advice."""
    found = [check for each in results if hasattr(each, "check") for check in each.check()]
    failed = [check.name for check in found if check.verdict == "fail"]
    stocks = [each for each in results if isinstance(each, StockFit)]
    warned = [check.name for each in stocks for check in each.check() if check.verdict == "warn"]
    if failed:
        finding = Message(
            "The fits that this rests on failed {count} of their checks, such as: {name}.",
            count=len(failed),
            name=failed[0],
        )
    elif warned:
        finding = Message(
            "The fits that this rests on failed no check, but have warnings, such as: {name}.",
            name=warned[0],
        )
    else:
        finding = Message("The fits that this rests on failed no check.")
    remedy = Message("Mend the fit first: its check() says how.")
    verdict: Verdict = "fail" if failed else "warn" if warned else "pass"
    return (Check(Message("Basis of the advice"), verdict, finding, remedy),)


def _spread(count: int, paths: int) -> np.ndarray:
    """Return each path's draw, so that the draws are used as evenly as they can be."""
    return np.arange(paths) * count // paths

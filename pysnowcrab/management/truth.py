"""How the true stock differs from what its manager assumes."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.advice.by_year import ByYear, checked_by_year, in_year, require_years_within
from pysnowcrab.advice.catch_limits import require_percent
from pysnowcrab.advice.loop import Procedure, Simulation, Year
from pysnowcrab.advice.recruitment.curve import StockRecruit
from pysnowcrab.advice.recruitment.noise import RecruitmentNoise
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.stock.assumptions import Biology
from pysnowcrab.stock.dynamics import Paths
from pysnowcrab.stock.fit import Fit
from pysnowcrab.stock.recruits import Recruitment, Supply


@dataclass(frozen=True, eq=False, kw_only=True)
class Truth:
    """What really happens to the stock, where that is not what the manager assumes.

    A setting by year is one number for every projected year, or a dict of some years.

    Attributes
    ----------
    recruitment, noise
        Another curve, a regime's curve or a mixture of curves; and another noise round it.
    shift_year
        They hold from this year's recruits on. By default from the start.
    recruit_factor
        Multiplies the recruits: by year, or a DataFrame of years by paths.
    recruits
        Thousands by year, which replace the recruits.
    extra_mortality
        Added to M per year, at every age or stage, by year. It is taken at the end of the year.
    die_off_percent
        By year, the share of the whole stock that dies just before that year opens.
    catchability
        Multiplies every index, by year. In the short cut it multiplies the estimate.
    catchability_creep_percent
        A further rise of the catchability in each year.
    biology
        Other weights, maturity or M at age.
    """

    recruitment: StockRecruit | None = None
    noise: RecruitmentNoise | None = None
    shift_year: int | None = None
    recruit_factor: ByYear | pd.DataFrame | None = None
    recruits: Mapping[int, float] | None = None
    extra_mortality: ByYear | None = None
    die_off_percent: Mapping[int, float] | None = None
    catchability: ByYear | None = None
    catchability_creep_percent: float = 0.0
    biology: Biology | None = None

    def __post_init__(self) -> None:
        require_type("recruitment", self.recruitment, StockRecruit | None)
        require_type("noise", self.noise, RecruitmentNoise | None)
        require_type("biology", self.biology, Biology | None)
        if self.shift_year is not None:
            require_number("shift_year", self.shift_year, whole=True)
            if self.recruitment is None and self.noise is None:
                raise InputError("shift_year needs the recruitment or the noise that starts then.")
        require_number(
            "catchability_creep_percent", self.catchability_creep_percent, above=-50, at_most=50
        )
        ranges: dict[str, dict[str, Any]] = {
            "recruit_factor": {"at_least": 0, "at_most": 1000},
            "recruits": {"single": False, "above": 0},
            "extra_mortality": {"at_least": -1, "at_most": 10},
            "die_off_percent": {"single": False, "at_least": 0, "below": 100},
            "catchability": {"above": 0, "at_most": 100},
        }
        if isinstance(table := self.recruit_factor, pd.DataFrame):
            for extreme in (table.to_numpy(float).min(), table.to_numpy(float).max()):
                require_number("Each recruit_factor", extreme, **ranges["recruit_factor"])
            del ranges["recruit_factor"]
        for name, allowed in ranges.items():
            object.__setattr__(self, name, checked_by_year(name, getattr(self, name), **allowed))
        for percent in (self.die_off_percent or {}).values():
            require_percent("die_off_percent", percent)

    def _require_years(self, years: range) -> None:
        names = ("recruit_factor", "recruits", "extra_mortality", "die_off_percent", "catchability")
        settings = {name: getattr(self, name) for name in names}
        if isinstance(self.recruit_factor, pd.DataFrame):
            settings["recruit_factor"] = self.recruit_factor.index
        settings["shift_year"] = self.shift_year and [self.shift_year]
        require_years_within(settings, years, "the projected years")

    @property
    def _misleads_indices(self) -> bool:
        return self.catchability is not None or self.catchability_creep_percent != 0


class TrueSimulation(Simulation):
    """The simulation of the true stock.

    Attributes
    ----------
    assumed
        The simulation that the manager believes in.
    """

    def __init__(
        self, stock: Fit, recruitment: StockRecruit | None, truth: Truth, **options: Any
    ) -> None:
        """`recruitment` and `options` are what the manager assumes, as `Simulation` takes them."""
        self.truth, self.assumed = truth, Simulation(stock, recruitment, **options)
        own = {name: given for name in ("noise", "biology") if (given := getattr(truth, name))}
        options |= own | {"seed": self.assumed.seed}
        super().__init__(stock, truth.recruitment or recruitment, **options)
        future = self.dynamics.assumptions
        factor = truth.recruit_factor
        if isinstance(factor, pd.DataFrame) and factor.shape[1] != len(self.draws):
            raise InputError(
                f"recruit_factor has {factor.shape[1]} columns, and needs one for each of the "
                f"{len(self.draws):,} paths. Change it, or simulations."
            )
        if future.recruitment is None:
            if factor is not None or truth.recruits:
                raise InputError("The truth's recruits can be changed only where there is a curve.")
            return
        before = self.assumed.dynamics.assumptions.recruitment if truth.shift_year else None
        if truth.shift_year and before is None:
            raise InputError("shift_year needs a curve for the years before it. Give recruitment.")
        series, last = stock.trajectories.transpose("year", "draw"), self.first_year - 1
        parents = series["spawning_biomass"].reindex(
            year=range(last - stock.recruitment_lag, last + 1)
        )
        past = np.vstack([series["recruits"][-1], parents])[:, self.draws]
        paths = np.arange(len(self.draws))
        recruits = _TrueRecruitment(truth, future.recruitment, before, last, past, paths)
        self.dynamics = stock._dynamics(replace(future, recruitment=recruits))

    def run(self, paths: Paths, procedure: Procedure, years: int) -> Iterator[Year]:
        """Yield each year, and take the deaths that nobody expects between the years."""
        self._take_deaths(paths, self.first_year)
        for year in super().run(paths, procedure, years):
            yield year
            self._take_deaths(paths, year.year + 1)

    def catchability(self, year: int) -> float:
        """Return the factor on the indices of a year."""
        if year < self.first_year:
            return 1.0
        creep = (1 + self.truth.catchability_creep_percent / 100) ** (year - self.first_year + 1)
        return creep * (in_year(self.truth.catchability, year) or 1)

    def _take_deaths(self, paths: Paths, year: int) -> None:
        share = 1 - (in_year(self.truth.die_off_percent, year) or 0) / 100
        if year > self.first_year:
            share *= np.exp(-(in_year(self.truth.extra_mortality, year - 1) or 0))
        # Asked even for nothing in the first year, so that a model that cannot says so at once.
        if self.truth.die_off_percent or self.truth.extra_mortality:
            paths.thin(share)


@dataclass(frozen=True, eq=False)
class _TrueRecruitment(Recruitment):
    """`past` has the last year's recruits, and then the spawners from their parents on."""

    truth: Truth
    after: Recruitment
    before: Recruitment | None
    last_year: int
    past: np.ndarray
    paths: np.ndarray

    def supply(self, parents: float | None = None) -> Supply:
        return TrueSupply(self)

    def part(self, paths: np.ndarray, seed: int) -> Recruitment:
        after, before = self.after.part(paths, seed), self.before and self.before.part(paths, seed)
        chosen = {"past": self.past[:, paths], "paths": self.paths[paths]}
        return replace(self, after=after, before=before, **chosen)  # type: ignore[arg-type]


class TrueSupply(Supply):
    """The true recruits of one run, with the record that a manager could keep of them.

    Attributes
    ----------
    born, born_of
        The latest recruits, and their parents.
    waiting
        The spawners whose recruits are still to come.
    paths
        Where its paths stand among all of them.
    """

    def __init__(self, source: _TrueRecruitment) -> None:
        self._source, self._year, self.paths = source, source.last_year, source.paths
        self._supplies = [each.supply() for each in (source.before, source.after) if each]
        self.born, self.born_of, *waiting = source.past
        self.waiting = deque(waiting, maxlen=len(waiting))

    def next(self, spawners: np.ndarray) -> np.ndarray:
        """Return the thousands that recruit in the year being opened."""
        self._year += 1
        return self._chosen([each.next(spawners) for each in self._supplies], spawners)

    def again(self, spawners: np.ndarray) -> np.ndarray:
        """Return what the last `next` would have given for these spawners."""
        return self._chosen([each.again(spawners) for each in self._supplies], spawners)

    def pass_known(self, recruits: np.ndarray, spawners: np.ndarray) -> None:
        """Go past a year whose recruits are already in the stock."""
        self._year += 1
        truth = self._source.truth
        named = truth.recruit_factor if isinstance(truth.recruit_factor, Mapping) else {}
        if self._year in {**named, **(truth.recruits or {})}:
            raise InputError(
                f"The recruits of {self._year} are already in the stock, so the truth cannot "
                "change them. Name later years."
            )
        for each in self._supplies:
            each.pass_known(recruits, spawners)
        self._note(recruits.copy(), spawners)

    def spawn(self, spawners: np.ndarray) -> None:
        """Note the spawning biomass of the year that was fished."""
        for each in self._supplies:
            each.spawn(spawners)
        self.waiting.append(spawners)

    def _chosen(self, offers: list[np.ndarray], spawners: np.ndarray) -> np.ndarray:
        truth, year = self._source.truth, self._year
        born, factor = offers[0 if year < (truth.shift_year or 0) else -1], truth.recruit_factor
        if isinstance(factor, pd.DataFrame):
            if year in factor.index:
                born = born * factor.loc[year].to_numpy(float)[self.paths]
        elif (multiple := in_year(factor, year)) is not None:
            born = born * multiple
        if (given := in_year(truth.recruits, year)) is not None:
            born = np.full(len(self.paths), given)
        self._note(born, spawners)
        return born

    def _note(self, born: np.ndarray, spawners: np.ndarray) -> None:
        self.born, self.born_of = born, self.waiting[0] if self.waiting else spawners

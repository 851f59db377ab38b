"""A VPA's data and settings as arrays, solved for one variant of the problem or for many."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from pysnowcrab.core.errors import InputError, require_choice, require_type
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.vpa.cohorts import Cells, Cohorts, LastYear
from pysnowcrab.models.vpa.later_years import ClosedRecruits, LaterYears, until_closure
from pysnowcrab.models.vpa.newton import Minima, minimise
from pysnowcrab.models.vpa.observations import Misfit, Observations
from pysnowcrab.models.vpa.settings import VpaSettings, indices_called
from pysnowcrab.models.vpa.terminal import Terminal
from pysnowcrab.models.vpa.year_classes import YearClasses, supplied_classes


@dataclass(frozen=True, eq=False)
class Variants:
    """What differs between problems that are solved together, such as points of a grid.

    Each array has a column for each variant, or one for all: lambda (one row); the penalty on
    each free F; the index values; each index's b; a factor on each supplied year class; and the
    F that the penalty draws each free F towards.
    """

    weight: np.ndarray
    penalty: np.ndarray
    values: np.ndarray
    power: np.ndarray
    class_factors: np.ndarray
    centre: np.ndarray = field(default_factory=lambda: np.zeros((1, 1)))

    def __len__(self) -> int:
        return max(each.shape[1] for each in vars(self).values())

    def take(self, columns: np.ndarray) -> Self:
        """Return the variants at `columns`."""
        return type(self)(*(a if a.shape[1] == 1 else a[:, columns] for a in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Solution:
    """The fitted stocks: numbers and F by (variant, age, year), NaN above the oldest age."""

    minima: Minima
    last: LastYear
    numbers: np.ndarray
    f: np.ndarray
    rule_met: np.ndarray
    penalty: np.ndarray
    misfit: Misfit | None

    @property
    def sound(self) -> np.ndarray:
        """Whether each variant converged to a proper solution."""
        return self.minima.sound & self.rule_met


class VpaModel:
    """Checks that the settings suit the data, and fills in the defaults that depend on them."""

    def __init__(self, data: AgeData, settings: VpaSettings) -> None:
        require_type("data", data, AgeData)
        require_type("settings", settings, VpaSettings)
        _require_complete_catch(data)
        self.data, self.settings = data, _resolved(data, settings)
        fished = until_closure(data)
        # Recruits of the closed last years have no catch to be carried through.
        known = self.settings.recruits.items()
        own = {year: n for year, n in known if not fished.years[-1] < year <= data.years[-1]}
        to_closure = replace(self.settings, recruits=own)
        classes = supplied_classes(fished, to_closure)
        self.cohorts = Cohorts(fished, to_closure, [each.last_row for each in classes])
        self.classes = YearClasses(fished, to_closure, self.cohorts, classes)
        self.later = LaterYears(data, self.cohorts)
        self.closed_recruits = ClosedRecruits(data, self.settings, self.later)
        factors = len(self.closed_recruits.fitted)
        self.terminal = Terminal(fished, to_closure, self.cohorts, self.classes, factors)
        self.observations = None
        if self.settings.terminal_f != "recent-mean":
            self.observations = Observations(data, self.settings.tuning, self.cohorts)

    @cached_property
    def variant(self) -> Variants:
        """The problem that the settings describe."""
        ridge, seen, none = self.settings.ridge, self.observations, np.empty((0, 1))
        penalty = np.ones((len(self.terminal.free_rows), 1))
        if ridge and ridge.eta is not None:
            penalty = self.eta_penalty(np.array([ridge.eta]), ridge.eta_ages)
        return Variants(
            np.array([[ridge.weight if ridge else 0.0]]),
            penalty,
            seen.values[:, None] if seen else none,
            seen.power[:, None] if seen else none,
            np.ones((len(self.classes.classes), 1)),
        )

    def eta_penalty(self, eta: np.ndarray, eta_ages: tuple[int, ...]) -> np.ndarray:
        """Return the penalty on each free F, by (age, eta)."""
        if self.settings.terminal_f != "all-ages":
            raise InputError("eta weighs the F of single ages, so it needs terminal_f 'all-ages'.")
        ages = self.data.ages[self.terminal.free_rows]
        stray = set(eta_ages) - set(ages) - set(self.settings.untuned_ages)
        # As in frasyr, a run of ages may take in those of supplied year classes.
        if stray and (stray == set(eta_ages) or stray - set(self.data.ages[:-1])):
            raise InputError(
                f"eta_ages: F at age {max(stray)} is not free, so it has no penalty. The free "
                f"ages are {', '.join(map(str, ages))}."
            )
        return np.where(np.isin(ages, eta_ages)[:, None], eta, 1 - eta)

    def solve(self, variants: Variants, starts: np.ndarray | None = None) -> Solution:
        """Fit each variant, by default from several starts."""

        def objective(parameters: np.ndarray, owners: np.ndarray) -> np.ndarray:
            own = variants.take(owners)
            _, gap, penalty, misfit = self._trial(parameters, own)
            return gap**2 if misfit is None else (1 - own.weight[0]) * misfit.objective + penalty

        starts = self.terminal.starts if starts is None else starts
        typical = self.observations.typical_objective if self.observations else 1e-3
        minima = minimise(objective, starts, self.terminal.bounds, len(variants), typical)
        return self.solution(minima, variants)

    def solution(self, minima: Minima, variants: Variants) -> Solution:
        """Return the stocks at these parameters."""
        cohorts = self.cohorts
        present = np.flatnonzero(np.arange(cohorts.ages) <= cohorts.oldest[:, None])
        both = np.full((2, cohorts.catch.size, len(variants)), np.nan)
        with np.errstate(all="ignore"):
            last, gap, penalty, misfit = self._trial(minima.parameters, variants)
            both[:, present] = Cells(cohorts, present).numbers_and_f(last)
            both = both.reshape(2, cohorts.years, cohorts.ages, -1)
            if self.later.closed:
                both = np.hstack([both, np.array(self.later.numbers_and_f(last))[:, :-1]])
        numbers, f = both.transpose(0, 3, 2, 1)
        return Solution(minima, last, numbers, f, np.abs(gap) < 1e-6, penalty, misfit)

    def _trial(
        self, parameters: np.ndarray, variants: Variants
    ) -> tuple[LastYear, np.ndarray, np.ndarray, Misfit | None]:
        last, free_f, gap = self.terminal.solve(parameters, variants.class_factors)
        self.closed_recruits.place(last, parameters[len(self.terminal.free_rows) :])
        squares = (free_f - variants.centre) ** 2
        penalty = variants.weight[0] * (variants.penalty * squares).sum(axis=0)
        if (seen := self.observations) is None:
            return last, gap, penalty, None
        return last, gap, penalty, seen.misfit(seen.tracked(last), variants.values, variants.power)


def _require_complete_catch(data: AgeData) -> None:
    missing = np.isnan(data.catch.to_numpy()) & (data.ages[:, None] <= data.oldest_ages)
    if missing.any():
        row, column = np.argwhere(missing)[0]
        raise InputError(
            f"{data._catch_name}: the catch at age {data.ages[row]} in {data.years[column]} is "
            f"missing ({missing.sum()} in all), and a VPA needs every one. Write 0 where nothing "
            "was caught, or leave out the years that are not known, or use the state-space model."
        )
    below, oldest = data.catch.to_numpy()[-2:, :-1]
    if not data.plus_group and (unsized := (below == 0) & (oldest > 0)).any():
        raise InputError(
            f"{data._catch_name}: the catch at age {data.ages[-2]} in "
            f"{data.years[unsized.argmax()]} is zero, so its F cannot size the oldest age, which "
            "was caught. Pool the oldest ages with plus_age."
        )
    if data.oldest_ages[0] - data.ages[0] < 1:
        raise InputError(f"{data._catch_name}: {data.years[0]} has only one age. Start later.")


def _resolved(data: AgeData, settings: VpaSettings) -> VpaSettings:
    if data.first_half_fraction is not None and settings.catch_equation != "pope":
        raise InputError(
            "Half-year steps are Pope's. Set catch_equation to 'pope', or leave "
            "first_half_fraction out."
        )
    tuning, surveyed = settings.tuning, settings.surveyed_classes
    names = tuning.indices
    if names is None:
        names = tuple(name for name in data.indices if not (surveyed and name == surveyed.index))
    rule = settings.terminal_f or ("selectivity-update" if names else "recent-mean")
    if rule != "recent-mean" and not (names and data.indices):
        raise InputError(
            f"terminal_f {rule!r} is tuned to indices, and there are none. Give the data some, "
            "or use 'recent-mean'."
        )
    if rule == "recent-mean" and data.years[-1] in data.closed_years:
        raise InputError(
            f"The fishery was closed in {data.years[-1]}, and an untuned VPA knows the stock only "
            "from its catch. Tune it to an index, or end the data at the last catch."
        )
    for name in (name for group in tuning.shared_sd for name in group):
        if not indices_called(name, names):
            require_choice("An index of shared_sd", name, names)
    for name in names:
        require_choice("A tuning index", name, data.indices)
    for name in tuning.power if isinstance(tuning.power, Mapping) else ():
        require_choice("An index under power", name, names)
    return replace(settings, terminal_f=rule, tuning=replace(tuning, indices=names))

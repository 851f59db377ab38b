"""What the settings mean for one stock: which cells are fished and fitted, and who shares what."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.core.ledger import spans
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.state_space.settings import StateSpaceSettings


@dataclass(frozen=True, eq=False)
class Groups:
    """Ages or indices that share parameters. `of` gives each one's group, or -1 for none."""

    of: np.ndarray
    labels: list[str]

    def __len__(self) -> int:
        return len(self.labels)

    def members(self) -> list[np.ndarray]:
        """Return the positions in each group."""
        return [np.flatnonzero(self.of == group) for group in range(len(self))]

    def spread(self, values: np.ndarray, otherwise: float) -> np.ndarray:
        """Turn a last axis by group into one by member."""
        return np.where(self.of < 0, otherwise, values[..., self.of])


@dataclass(frozen=True, eq=False)
class Layout:
    """The settings, laid over the data. Its arrays are by (year, age), or as `observed` is."""

    data: AgeData
    settings: StateSpaceSettings

    @cached_property
    def given(self) -> xr.DataArray:
        """Each age's catch, then the indices, by (series, year), zeros included."""
        return self.data._indices()

    @property
    def years(self) -> np.ndarray:
        """The years of the states: those of the catch, and the one after if an index has it."""
        return self.given["year"].to_numpy()

    @cached_property
    def possible(self) -> np.ndarray:
        """The cells of `given` that the model expects to be above zero."""
        return np.vstack([self.fished.T, np.ones((len(self.data.indices), len(self.years)), bool)])

    @cached_property
    def observed(self) -> xr.DataArray:
        """The values that are fitted. A zero has no logarithm, so it counts as missing."""
        return self.given.where((self.given > 0) & self.possible)

    @cached_property
    def first_fished_age(self) -> int:
        """The youngest age with an F."""
        ages, given = self.data.ages, self.settings.fished_from_age
        if given is None:
            return int(ages[np.argmax((self.data.catch > 0).any(axis=1))])
        require_number("fished_from_age", given, at_least=ages[0], at_most=ages[-2])
        return given

    @cached_property
    def fished(self) -> np.ndarray:
        """Where F is above zero. A closure in the last year lasts through the year after."""
        years = np.minimum(self.years, self.data.years[-1])
        is_open = ~np.isin(years, self.data.closed_years)
        return is_open[:, None] & (self.data.ages >= self.first_fished_age)

    @cached_property
    def flat_f_age(self) -> int:
        """The age from which all share one F."""
        ages, given = self.data.ages, self.settings.flat_f_from_age
        lowest = max(ages[1], self.first_fished_age)
        if given is not None:
            require_number("flat_f_from_age", given, at_least=lowest, at_most=ages[-1])
            return given
        return int(max(ages[-2], lowest))

    @property
    def walking_ages(self) -> np.ndarray:
        """The ages with a random walk of F of their own."""
        return np.arange(self.first_fished_age, self.flat_f_age + 1)

    @property
    def f_group(self) -> np.ndarray:
        """By age, which of those walks gives its F, if it is fished."""
        return self.data.ages.clip(self.first_fished_age, self.flat_f_age) - self.first_fished_age

    @property
    def f_distance(self) -> np.ndarray:
        """Between any two walks, the power of ``f_rho`` that is their correlation."""
        apart = np.abs(np.subtract.outer(self.walking_ages, self.walking_ages))
        return apart.clip(max=1) if self.settings.f_correlation == "equal" else apart

    @cached_property
    def f_sds(self) -> Groups:
        """By walk, the SD of its steps."""
        starts, ages = self.settings.f_sd_from_ages, self.walking_ages
        groups = _age_groups("f_sd_from_ages", starts, ages)
        first = ages[groups.members()[-1][0]]
        return Groups(groups.of, [*groups.labels[:-1], spans(range(first, self.data.ages[-1] + 1))])

    @cached_property
    def catch_sds(self) -> Groups:
        """By age, the observation SD of its catch. An unfished age is counted in the first."""
        ages, given = self.data.ages, self.settings.catch_sd_from_ages
        fished = ages[ages >= self.first_fished_age]
        groups = _age_groups("catch_sd_from_ages", fished[1:2] if given is None else given, fished)
        return Groups(np.pad(groups.of, (len(ages) - len(fished), 0)), groups.labels)

    @cached_property
    def scaled_years(self) -> list[int]:
        """The years of the catch that have a factor. Later ones are passed over, for refits."""
        years = self.data.years
        for year in self.settings.scaled_catch_years:
            require_number("Each of scaled_catch_years", year, at_least=years[0])
        fished = set(years) - set(self.data.closed_years)
        return [year for year in self.settings.scaled_catch_years if year in fished]

    @cached_property
    def index_ages(self) -> np.ndarray:
        """By index, its first age."""
        return np.array([index._span[0] for index in self.data.indices.values()], dtype=int)

    @cached_property
    def surveys(self) -> dict[str, list[int]]:
        """The positions of each survey's indices. One of a single age is called by its stem too."""
        names, surveys = list(self.data.indices), {}
        for members in self.data._surveys().values():
            at = [names.index(name) for name in members]
            surveys[members[0].removesuffix(f"_{self.index_ages[at[0]]}")] = at
        return surveys

    @cached_property
    def catchabilities(self) -> Groups:
        """By index, its catchability."""
        return self._within_surveys("catchability_from_ages")

    @cached_property
    def index_sds(self) -> Groups:
        """By index, its observation SD."""
        return self._within_surveys("index_sd_from_ages")

    @property
    def sd_of(self) -> np.ndarray:
        """By series, its place among the SDs of the catch and then those of the indices."""
        return np.append(self.catch_sds.of, len(self.catch_sds) + self.index_sds.of)

    @cached_property
    def correlated(self) -> Groups:
        """By index, the survey that its errors are correlated within."""
        groups = self._named("correlated_indices")
        for name, members in zip(groups.labels, groups.members(), strict=True):
            if len(members) < 2:
                raise InputError(
                    f"correlated_indices: {name} is one series, so it has no ages to correlate. "
                    "Name a survey that was read by age."
                )
            if np.ptp(members) >= len(members):
                raise InputError(f"correlated_indices: list the ages of {name} one after another.")
        return groups

    @cached_property
    def powers(self) -> Groups:
        """By index, its power."""
        named = self._named("power_indices").of >= 0
        return self._gathered(each[named[each]] for each in self.catchabilities.members())

    @cached_property
    def drifts(self) -> Groups:
        """By index, the walk of its catchability."""
        return self._named("drifting_indices")

    def series_named(self, setting: str, name: str) -> list[int]:
        """Return the rows of `observed` that a name means: the catch, a survey or one series."""
        ages = len(self.data.ages)
        rows = {str(each): [at] for at, each in enumerate(self.given["series"].values)}
        rows |= {"catch": list(range(ages))}
        rows |= {survey: [ages + at for at in each] for survey, each in self.surveys.items()}
        require_choice(setting, name, rows)
        return rows[name]

    def _named(self, setting: str) -> Groups:
        """Make one group of each survey or series that a setting lists."""
        known = self.surveys | {
            name: self.surveys.get(name, [at]) for at, name in enumerate(self.data.indices)
        }
        of, names = np.full(len(self.data.indices), -1), getattr(self.settings, setting) or ()
        for group, name in enumerate(names):
            require_choice(setting, name, known)
            if (earlier := of[known[name]].max()) >= 0:
                raise InputError(f"{setting}: {name} overlaps {names[earlier]}. Remove one.")
            of[known[name]] = group
        return Groups(of, list(names))

    def _within_surveys(self, setting: str) -> Groups:
        given = getattr(self.settings, setting) or {}
        sharing = []
        for name, starts in given.items():
            require_choice(setting, name, self.surveys)
            at = np.array(self.surveys[name])
            groups = _age_groups(f"{setting} of {name}", starts, self.index_ages[at])
            sharing += [at[members] for members in groups.members()]
        alone = [[at] for name, each in self.surveys.items() if name not in given for at in each]
        return self._gathered(sorted([*sharing, *map(np.array, alone)], key=min))

    def _gathered(self, groups: Iterable[np.ndarray]) -> Groups:
        """Number groups of indices, and call them such as ``survey_3-5``."""
        names, labels = list(self.data.indices), list[str]()
        of = np.full(len(names), -1)
        for members in (each for each in groups if len(each)):
            of[members], ages = len(labels), self.index_ages[members]
            labels.append(names[members[ages.argmin()]] + f"-{ages.max()}" * (len(members) > 1))
        return Groups(of, labels)


def _age_groups(setting: str, starts: Sequence[int] | np.ndarray, ages: np.ndarray) -> Groups:
    """Group ages, with a new group from each of `starts`."""
    for age in starts:
        require_number(f"Each of {setting}", age, at_least=ages.min(), at_most=ages.max())
    of = np.unique(np.searchsorted(starts, ages, side="right"), return_inverse=True)[1]
    return Groups(of, [spans(ages[of == group].tolist()) for group in np.unique(of)])

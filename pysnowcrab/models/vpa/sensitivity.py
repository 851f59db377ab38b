"""The changes to natural mortality that a VPA is refitted with."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pysnowcrab.core.errors import InputError, one_or_several, require_choice, require_number
from pysnowcrab.models.age.data import AgeData

USUAL_MULTIPLIERS = (0.5, 0.75, 1.0, 1.25, 1.5)


@dataclass(frozen=True)
class MortalityChange:
    """M at the chosen ages becomes M times `multiplier`, plus `added`."""

    multiplier: float
    added: float
    rows: tuple[bool, ...]

    def applied(self, data: AgeData) -> AgeData:
        """Return the data with that M, in the year after the catch too."""
        times, plus = np.where(self.rows, self.multiplier, 1), self.added * np.array(self.rows)
        m = data.natural_mortality.mul(times, axis=0).add(plus, axis=0)
        after = dict(data._next_year)
        after |= {n: after[n] * times + plus for n in after if n == "natural_mortality"}
        if self.added < 0 and (m[list(self.rows)] <= 0).any(axis=None):
            raise InputError(f"Adding {self.added:g} leaves an M that is not above 0. Add less.")
        return replace(data, natural_mortality=m, _next_year=after)


def mortality_changes(
    data: AgeData,
    multipliers: Iterable[float],
    added: Iterable[float] | None,
    ages: Iterable[int] | None,
) -> list[MortalityChange]:
    """Check the arguments of `VpaFit.natural_mortality_sensitivity`."""
    times, known = one_or_several(multipliers), data.ages.tolist()
    chosen = known if ages is None else one_or_several(ages)
    for age in chosen:
        require_choice("ages", age, known)
    for each in times:
        require_number("Each multiplier", each, above=0, at_most=10)
    changes = [(each, 0.0) for each in times]
    if added is not None:
        if tuple(times) != USUAL_MULTIPLIERS:
            raise InputError("Give either multipliers or added, not both.")
        changes = [(1.0, each) for each in one_or_several(added)]
        for _, each in changes:
            require_number("Each of added", each, at_least=-5, at_most=5)
    if not (changes and chosen):
        empty = "ages" if changes else "multipliers" if added is None else "added"
        raise InputError(f"{empty} is empty. List the values to try.")
    return [MortalityChange(*each, tuple(age in chosen for age in known)) for each in changes]

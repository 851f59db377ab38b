"""Indices of abundance: what each tracks, at which ages, and when in the year."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, cast, get_args

import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.io.source import TableSource

Tracks = Literal["numbers", "biomass", "spawning-biomass"]


@dataclass(frozen=True, eq=False)
class Index:
    """A survey or CPUE series, in any unit, and the part of the stock that it follows.

    Parameters
    ----------
    name
        How settings and results refer to it.
    values
        A table by year, or a Series. Blank years are missing; zero is a value. From a Lowestoft
        tuning file, the fleet called `name` is taken, with its ages and timing.
    tracks
        ``"numbers"``, ``"biomass"`` or ``"spawning-biomass"``.
    ages
        One age, or the first and the last of a range. By default, all ages.
    timing
        The fraction of the year that has passed when the index is taken: 0.5 is mid-year.
        An index of spawning biomass that is left at 0 is taken at the data's time of spawning.
    column
        The series to take from a table that holds several. By default, the one called `name`.
    by_age
        The table is ages by years, and each of its `ages` is an index of its own, called
        ``name_1``, ``name_2`` and so on. A last row such as ``3+`` covers all the older ages.
    with_early_plus_group
        In early years when the plus group of the catch began within `ages`, the index counted all
        older fish too. Otherwise those years are left out, since the catch cannot match them.
    """

    name: str
    values: TableSource
    _: KW_ONLY
    tracks: Tracks
    ages: int | tuple[int, int] | None = None
    timing: float = 0.0
    column: str | None = None
    by_age: bool = False
    with_early_plus_group: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip()):
            raise InputError(f"An index needs a name, in quotes; got {self.name!r}.")
        require_choice(f"tracks of {self.name}", self.tracks, get_args(Tracks))
        require_number(f"timing of {self.name}", self.timing, at_least=0, at_most=1)
        require_choice("with_early_plus_group", self.with_early_plus_group, (True, False))
        if self.by_age and self.column is not None:
            raise InputError(f"{self.name} is by age, so it takes ages and no column.")
        if self.ages is not None:
            object.__setattr__(self, "ages", age_range(f"ages of {self.name}", self.ages))

    @property
    def _span(self) -> tuple[int, int]:
        """The first and the last age, once the index has been read."""
        return cast(tuple[int, int], self.ages)

    @property
    def _series(self) -> pd.Series:
        """The values by year, without gaps, once the index has been read."""
        return cast(pd.Series, self.values)


def by_year(values: pd.Series) -> pd.Series:
    """Return the values that are not missing, as floats by year."""
    seen = values.dropna()
    return pd.Series(seen.to_numpy(dtype=float), pd.Index(seen.index, name="year", dtype="int64"))


def age_range(setting: str, given: int | tuple[int, int]) -> tuple[int, int]:
    """Check one age, or the ends of a range, and return the first and the last."""
    ends = tuple(given) if isinstance(given, list | tuple) else (given,) * 2
    if len(ends) != 2:
        raise InputError(
            f"{setting} must be one age, or the first and the last, such as (2, 5); got {given!r}."
        )
    require_number(f"The first of the {setting}", ends[0], at_least=0, whole=True)
    require_number(f"The last of the {setting}", ends[1], at_least=ends[0], whole=True)
    return int(ends[0]), int(ends[1])

"""Indices of abundance: what each tracks, at which ages, and when in the year."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, cast, get_args

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice, require_number, suggest
from pysnowcrab.io.read import read_at_age, read_by_year
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table

Tracks = Literal["numbers", "biomass", "spawning-biomass"]


@dataclass(frozen=True, eq=False)
class Index:
    """A survey or CPUE series, in any unit, and the part of the stock that it follows.

    Parameters
    ----------
    name
        How settings and results refer to it.
    values
        A table by year, or a Series. Blank years are missing; zero is a value.
    tracks
        ``"numbers"``, ``"biomass"`` or ``"spawning-biomass"``.
    ages
        One age, or the first and the last of a range. By default, all ages.
    timing
        The fraction of the year that has passed when the index is taken: 0.5 is mid-year.
    column
        The series to take from a table that holds several. By default, the one called `name`.
    by_age
        The table is ages by years, and each of its `ages` is an index of its own, called
        ``name_1``, ``name_2`` and so on.
    """

    name: str
    values: TableSource
    _: KW_ONLY
    tracks: Tracks
    ages: int | tuple[int, int] | None = None
    timing: float = 0.0
    column: str | None = None
    by_age: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.strip()):
            raise InputError(f"An index needs a name, in quotes; got {self.name!r}.")
        require_choice(f"tracks of {self.name}", self.tracks, get_args(Tracks))
        require_number(f"timing of {self.name}", self.timing, at_least=0, at_most=1)
        if self.by_age and self.column is not None:
            raise InputError(f"{self.name} is by age, so it takes ages and no column.")
        if self.ages is None:
            return
        ends = tuple(self.ages) if isinstance(self.ages, list | tuple) else (self.ages,) * 2
        if len(ends) != 2:
            raise InputError(
                f"ages of {self.name} must be one age, or the first and the last, such as "
                f"(2, 5); got {self.ages!r}."
            )
        require_number(f"The first age of {self.name}", ends[0], at_least=0, whole=True)
        require_number(f"The last age of {self.name}", ends[1], at_least=ends[0], whole=True)
        object.__setattr__(self, "ages", (int(ends[0]), int(ends[1])))

    @property
    def _span(self) -> tuple[int, int]:
        """The first and the last age, once the index has been read."""
        return cast(tuple[int, int], self.ages)

    @property
    def _series(self) -> pd.Series:
        """The values by year, without gaps, once the index has been read."""
        return cast(pd.Series, self.values)


def read_index(index: Index, ages: np.ndarray) -> tuple[list[Index], Table]:
    """Return one index, or one for each age, with its values as a Series and its ages stated."""
    first, last = (int(ages[0]), int(ages[-1])) if index.ages is None else index._span
    what = f"The index {index.name}"
    if index.by_age:
        table = read_at_age(index.values, what=what)
        if index.ages is None:
            first, last = int(table.frame.index[0]), int(table.frame.index[-1])
        elif lacking := set(range(first, last + 1)) - set(table.frame.index):
            raise InputError(f"{table.name} has no age {min(lacking)}. Correct the ages of {what}.")
        used = table.frame.loc[first:last]
        parts = {f"{index.name}_{age}": (row, (age, age)) for age, row in used.iterrows()}
    else:
        table = read_by_year(index.values, what=what)
        used = table.frame[[_column(index, table)]]
        parts = {index.name: (used.iloc[:, 0], (first, last))}
    if first < ages[0] or last > ages[-1]:
        raise InputError(
            f"{what} covers ages {first} to {last}, but the catch has ages {ages[0]} to "
            f"{ages[-1]}. Give it ages within those."
        )
    table.require(~(used < 0), "an index cannot be negative", "Leave a missing value blank.")
    read = [
        replace(index, name=name, values=by_year(values), ages=span, column=None, by_age=False)
        for name, (values, span) in parts.items()
    ]
    return read, table


def by_year(values: pd.Series) -> pd.Series:
    """Return the values that are not missing, as floats by year."""
    seen = values.dropna()
    return pd.Series(seen.to_numpy(dtype=float), pd.Index(seen.index, name="year", dtype="int64"))


def _column(index: Index, table: Table) -> str:
    columns = {str(each): each for each in table.frame.columns}
    wanted = index.name if index.column is None else str(index.column)
    if wanted in columns:
        return columns[wanted]
    if len(columns) == 1 and index.column is None:
        return table.frame.columns[0]
    raise InputError(
        f"{table.name} has no series {wanted!r}. {suggest(wanted, columns)} Name the series with "
        "column, or set by_age if each row is an age."
    )

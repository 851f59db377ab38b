"""A table as it was understood, which remembers where each of its values stood."""

import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import callers_level
from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.core.ledger import Entry, Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import cell_name

CELLS_NAMED = 3


@dataclass(frozen=True, eq=False)
class Table:
    """A table that has been read.

    Attributes
    ----------
    frame
        The values.
    name
        The file's name, or what a DataFrame stands for.
    digest
        The SHA-256 of the file; None for a DataFrame.
    plus_age
        The age that a label marks as a plus group: the last age of a table by age, or the age in
        the name of a series by year, such as ``3+``. None if no label says so.
    ledger
        What was read, and what was left out or assumed.
    origin
        The file's row and column of each value, counted from zero, as two arrays that broadcast
        to the frame's shape; -1 for a value that has no cell. None for a DataFrame.
    """

    frame: pd.DataFrame
    name: str
    digest: str | None = None
    plus_age: int | None = None
    ledger: Ledger = field(default_factory=Ledger)
    origin: tuple[np.ndarray, np.ndarray] | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        """The reasons for what was left out or assumed."""
        return tuple(entry.reason for entry in self.ledger if entry.use != "used")

    @property
    def plus_group(self) -> bool | None:
        """True if the last row is an age marked as a plus group; None if the table does not say."""
        return (self.plus_age is not None and self.frame.index.name == "age") or None

    def place(self, row_label: Hashable, column_label: Hashable) -> str:
        """Say where a value is: ``survey.csv, cell C7 (year 2004, male_8_immature)``."""
        return f"{self.name}, {self._within(row_label, column_label)}"

    def require(self, ok: pd.DataFrame | pd.Series, problem: str, fix: str) -> None:
        """Raise one InputError for all the cells where `ok` is false.

        Parameters
        ----------
        ok
            Booleans labelled like the frame or a part of it; a Series is named for its column.
        problem
            What is wrong, such as "a catch cannot be negative".
        fix
            A sentence that says what to do.
        """
        passed = ok.to_frame() if isinstance(ok, pd.Series) else ok
        rows, columns = np.nonzero(~passed.to_numpy(dtype=bool, na_value=False))
        if not len(rows):
            return
        named = []
        for row, column in zip(
            passed.index[rows[:CELLS_NAMED]], passed.columns[columns[:CELLS_NAMED]], strict=True
        ):
            held = row in self.frame.index and column in self.frame.columns
            value = self.frame.at[row, column] if held else None
            named.append(f"{self._within(row, column)} {_holding(value)}")
        if len(rows) > len(named):
            named.append(f"and {len(rows) - len(named):,} more ({len(rows):,} in all)")
        raise InputError(f"{self.name}: {problem.rstrip('.')}: {'; '.join(named)}. {fix}")

    def _within(self, row_label: Hashable, column_label: Hashable) -> str:
        frame = self.frame
        cell = None
        if self.origin is not None and row_label in frame.index and column_label in frame.columns:
            at = frame.index.get_loc(row_label), frame.columns.get_loc(column_label)
            row, column = (np.broadcast_to(each, frame.shape)[at] for each in self.origin)
            if row >= 0 and column >= 0:
                cell = cell_name(row, column)
        labels = [f"{frame.columns.name or ''} {column_label}".strip()]
        if frame.index.name or cell is None:
            labels.insert(0, f"{frame.index.name or 'row'} {row_label}")
        return f"cell {cell} ({', '.join(labels)})" if cell else ", ".join(labels)


def _holding(value: object) -> str:
    if pd.isna(value):
        return "is missing"
    return f"is {value!r}" if isinstance(value, str) else f"is {value:.10g}"


def hashes_of(tables: Iterable[Table]) -> dict[str, str]:
    """Return the SHA-256 of each table that came from a file, by its name."""
    return {table.name: table.digest for table in tables if table.digest}


def warn_of(entries: Iterable[Entry]) -> None:
    """Issue a warning for each entry that is doubtful."""
    for entry in entries:
        if entry.doubtful:
            text = Message("{table}: {note}", table=entry.source, note=entry.reason)
            warnings.warn(AssessmentWarning(text), stacklevel=callers_level())

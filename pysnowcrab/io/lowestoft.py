"""The Lowestoft text files of ICES assessments."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Ledger, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.grid import Reading
from pysnowcrab.io.labels import FIRST_YEAR, LAST_YEAR, tidy
from pysnowcrab.io.source import LABELLING
from pysnowcrab.io.table import Table, warn_of

_GAP = re.compile(r"[\s,;]+")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
# The usual marks for an unknown value. Any other negative one is left for the model to refuse.
_UNKNOWN = (-1, -9, -99, -999, -9999)
_SHAPES = {
    1: "a row for each year",
    2: "one row for all years",
    3: "one value",
    5: "a value a year",
}


@dataclass(frozen=True, eq=False)
class Fleet:
    """One fleet of a survey file.

    Attributes
    ----------
    name
        As the file gives it.
    table
        Catch divided by effort, as ages by years, with the ledger of its reading.
    timing
        The start and the end of the fleet's season, as fractions of the year.
    """

    name: str
    table: Table
    timing: tuple[float, float]

    @property
    def frame(self) -> pd.DataFrame:
        """The values of `table`."""
        return self.table.frame

    @property
    def ledger(self) -> Ledger:
        """The ledger of `table`."""
        return self.table.ledger

    @property
    def ages(self) -> tuple[int, int]:
        """The first and the last age. With (-1, -1) the file does not say what the fleet tracks."""
        return int(self.frame.index[0]), int(self.frame.index[-1])


@dataclass(frozen=True)
class _Line:
    number: int
    text: str

    def values(self) -> list[float]:
        """Return the numbers that open the line; what follows them is a comment."""
        found = []
        for word in filter(None, _GAP.split(self.text)):
            if word.upper() != "NA" and not _NUMBER.fullmatch(word):
                break
            found.append(
                math.nan if word.upper() == "NA" else float(word.lower().replace("d", "e"))
            )
        return found

    def has_whole(self, count: int) -> bool:
        values = self.values()
        return len(values) == count and all(value.is_integer() for value in values)

    def has_years(self) -> bool:
        return self.has_whole(2) and all(FIRST_YEAR <= y <= LAST_YEAR for y in self.values())


@dataclass(frozen=True, eq=False)
class Lowestoft:
    """The lines under the title of a file of one quantity, or of a survey file."""

    lines: list[_Line]
    is_survey: bool
    reading: Reading

    def at_age(self) -> Table:
        """Return a file of one quantity as ages by years."""
        return self.reading.table(self._quantity())

    def _quantity(self) -> pd.DataFrame:
        if self.is_survey:
            raise self.reading.error(
                "this is a Lowestoft survey file, with a table for each fleet. Give it where "
                "the indices are asked for."
            )
        years, ages = self._span(self.lines[1], "year"), self._span(self.lines[2], "age")
        code = self._code()
        height, width = len(years) if code in (1, 5) else 1, len(ages) if code in (1, 2) else 1
        lines = [line for line in self.lines[4:] if line.values()]
        rows = [line.values() for line in lines]
        if remarks := [line.number for line in self.lines[4:] if not line.values()]:
            reason = Message("Lines without numbers are left out: {lines}.", lines=spans(remarks))
            self.reading.note("unused", reason, row=remarks)
        if len(rows) > height and len(rows[0]) == width and all(row == rows[0] for row in rows):
            reason = Message(
                "There are {count} rows where the header asks for {height}. All are the same, so "
                "the surplus is left out.",
                count=len(rows),
                height=height,
            )
            self.reading.note("unused", reason, row=[line.number for line in lines[height:]])
            lines, rows = lines[:height], rows[:height]
        if len(rows) == height:
            for line, row in zip(lines, rows, strict=True):
                if len(row) != width:
                    raise self._error(
                        line, f"has {len(row)} values, where the header asks for {width}"
                    )
        values = np.array([value for row in rows for value in row])
        # Long rows may be wrapped, but each year starts a line.
        starts = {0, *np.cumsum([len(row) for row in rows])}
        if len(values) != height * width or not starts >= set(range(0, len(values), width)):
            raise self.reading.error(
                f"the header asks for {height} x {width} values ({_SHAPES[code]}), but there are "
                f"{len(values)} in {len(rows)} lines. Make the years and ages in the header "
                "agree with the rows."
            )
        matrix = np.broadcast_to(values.reshape(height, width), (len(years), len(ages)))
        return _frame(
            self.reading, matrix, np.isin(matrix, _UNKNOWN) | self._is_marked(matrix), ages, years
        )

    def by_year(self, name: str) -> Table:
        """Return a file of one value a year, such as the landings, as one series."""
        frame = self._quantity()
        if self._code() not in (3, 5) and len(frame) > 1:
            raise self.reading.error(
                "this Lowestoft file is by age, but one value a year is needed."
            )
        return self.reading.table(frame.iloc[0].to_frame(name))

    def fleets(self) -> list[Fleet]:
        """Return the fleets of a survey file."""
        fleets: list[Fleet] = []
        lines = self.lines[1:]
        while lines:
            fleet, lines = self._fleet(lines)
            if any(fleet.name == other.name for other in fleets):
                raise self.reading.error(f"two fleets are called {fleet.name!r}. Rename one.")
            fleets.append(fleet)
        # The second line is 100 plus the number of fleets, where it is kept up at all.
        stated = int(self.lines[0].values()[0]) - 100
        if 0 < stated < 100 and stated != len(fleets):
            reason = Message(
                "The second line announces {stated} fleets, but there are {count}.",
                stated=stated,
                count=len(fleets),
            )
            self.reading.warn("assumed", reason, row=[self.lines[0].number])
        whole = self.reading.entries
        warn_of(whole)
        return [
            replace(each, table=replace(each.table, ledger=each.ledger + whole)) for each in fleets
        ]

    def _fleet(self, lines: list[_Line]) -> tuple[Fleet, list[_Line]]:
        if len(lines) < 5 or not lines[1].has_years():
            raise self._error(lines[0], "should name a fleet, with its years on the next line")
        name = lines[0].text.strip(' \t,;"')
        years, ages = self._span(lines[1], "year"), self._span(lines[3], "age")
        timing = lines[2].values()[2:]
        if len(timing) != 2 or not 0 <= timing[0] <= timing[1] <= 1:
            raise self._error(lines[2], "should end with a season's start and end, from 0 to 1")
        body, rest = lines[4 : 4 + len(years)], lines[4 + len(years) :]
        rows = [line.values() for line in body]
        for line, row in zip(body, rows, strict=True):
            if len(row) <= len(ages) or len(row) != len(rows[0]):
                raise self._error(line, f"should hold the effort and {len(ages)} values of {name}")
        if len(rows) < len(years):
            raise self._error(body[-1], f"ends {name} after {len(rows)} of {len(years)} years")
        reading = replace(self.reading.aside(), name=f"{self.reading.name}, fleet {name}")
        if len(rows[0]) > len(ages) + 1:
            reason = Message(
                "{fleet} has values beyond its last age, {age}, which are left out.",
                fleet=name,
                age=int(ages[-1]),
            )
            reading.warn("unused", reason, age=range(ages[-1] + 1, ages[0] + len(rows[0]) - 1))
        matrix = np.array(rows)[:, : len(ages) + 1]
        effort, catch = matrix[:, :1], matrix[:, 1:]
        # By custom a negative value, or a year without effort, is missing.
        absent = ~(effort > 0) | (catch < 0) | self._is_marked(effort) | self._is_marked(catch)
        with np.errstate(all="ignore"):
            frame = _frame(reading, catch / effort, absent, ages, years)
        return Fleet(name, reading.table(frame), (timing[0], timing[1])), rest

    def _code(self) -> int:
        code = int(self.lines[3].values()[0])
        if code not in _SHAPES:
            known = ", ".join(f"{each} ({shape})" for each, shape in _SHAPES.items())
            raise self._error(self.lines[3], f"should be one of the format codes {known}")
        return code

    def _span(self, line: _Line, name: str) -> pd.Index:
        if not line.has_whole(2) or not -1 <= line.values()[0] <= line.values()[1] < 10_000:
            raise self._error(line, f"should give the first and the last {name}")
        first, last = map(int, line.values())
        limit = limits.YEARS if name == "year" else limits.AGES
        limits.require_within(limit, last - first + 1, self.reading.name)
        return pd.Index(np.arange(first, last + 1), name=name)

    def _is_marked(self, values: np.ndarray) -> np.ndarray:
        marks = self.reading.options.missing
        return np.isin(values, [value for mark in marks for value in _Line(0, mark).values()])

    def _error(self, line: _Line, problem: str) -> InputError:
        return InputError(
            f"{self.reading.name}, line {line.number} ({line.text[:40]!r}) {problem}. Correct "
            "the line, or the years and ages in the header above it."
        )


def _frame(
    reading: Reading, values: np.ndarray, absent: np.ndarray, ages: pd.Index, years: pd.Index
) -> pd.DataFrame:
    """Return values by year and age as ages by years, scaled, and without the absent ones."""
    # One entry for each pattern of ages, so that its labels name those cells and no others.
    for pattern in np.unique(absent[absent.any(axis=1)], axis=0):
        when = years[(absent == pattern).all(axis=1)]
        reason = Message(
            "Ages {ages} in {years} are taken as missing: a mark such as -1, or no effort.",
            ages=spans(ages[pattern]),
            years=spans(when),
        )
        reading.note("unused", reason, age=ages[pattern], year=when)
    values = np.where(absent, np.nan, values) * reading.options.scale
    if np.isinf(values).any():
        raise reading.error("a value is too large to be a number. Correct it.")
    return pd.DataFrame(values.T, ages, years)


def _lines(data: bytes) -> list[_Line]:
    """Return the lines under the title, without blank lines and comments."""
    numbered = enumerate(data.splitlines()[1:], start=2)
    lines = [_Line(number, tidy(text.decode("utf-8", "replace"))) for number, text in numbered]
    return [line for line in lines if line.text.strip(",;") and not line.text.startswith("#")]


def recognise(data: bytes, reading: Reading) -> Lowestoft | None:
    """Return the lines of a Lowestoft file, or None for any other text."""
    top = _lines(data[:20_000])[:5]
    if len(top) < 5:
        return None
    is_survey = top[0].has_whole(1) and top[2].has_years() and len(top[3].values()) == 4
    is_quantity = top[0].has_whole(2) and top[1].has_years() and top[2].has_whole(2)
    # In a CSV table the third row would be a year too.
    is_quantity = is_quantity and top[3].has_whole(1) and top[2].values()[0] < FIRST_YEAR
    if not (is_survey or is_quantity):
        return None
    limits.require_within(limits.LOWESTOFT_BYTES, len(data), reading.name)
    reading.refuse_options("a Lowestoft file is read whole", "cells", "title", "layout", *LABELLING)
    return Lowestoft(_lines(data), is_survey, reading)

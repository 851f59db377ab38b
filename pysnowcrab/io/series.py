"""Takes a table by year or by age apart into named series, whichever way it is laid out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pysnowcrab.io import limits
from pysnowcrab.io.delimited import require_even_rows
from pysnowcrab.io.grid import Grid, Selection
from pysnowcrab.io.headings import (
    Name,
    counts_up,
    header_rows,
    is_label_heading,
    label_text,
    stacked_names,
)
from pysnowcrab.io.keys import not_a_key, pick_keys, require_distinct
from pysnowcrab.io.labels import (
    Cell,
    as_text,
    is_missing,
    is_remark,
    is_remark_heading,
    is_total,
    starts_remark,
)
from pysnowcrab.io.layout import YEAR, Axis, Header
from pysnowcrab.io.numbers import is_number, is_word
from pysnowcrab.io.sections import is_year_row


@dataclass(frozen=True, eq=False)
class SeriesSet:
    """Where each value of each series stands in the grid.

    `rows` and `columns` are keys by series, with -1 where a long table has no row. `named_at`
    is the cell of each name, and `named_by` the headings above the names, if they run down.
    """

    grid: Grid
    axis: Axis
    keys: list[int]
    key_labels: list[Cell]
    names: list[Name]
    named_at: list[tuple[int, int]]
    named_by: list[Cell] | None
    rows: np.ndarray
    columns: np.ndarray

    def where(self, series: int) -> str:
        """Name the cell that names a series."""
        return self.grid.where(*self.named_at[series])

    def only(self, kept: Sequence[int]) -> "SeriesSet":
        """Return some of the series."""
        return replace(
            self,
            names=[self.names[at] for at in kept],
            named_at=[self.named_at[at] for at in kept],
            rows=self.rows[:, list(kept)],
            columns=self.columns[:, list(kept)],
        )

    def cells(self) -> np.ndarray:
        """Return the cells as typed: series by keys."""
        return np.where(self.rows >= 0, self.grid.cells(self.rows, self.columns), "").T

    def select(self, names: pd.Index) -> Selection:
        """Return the cells with the keys in order and the series under `names`."""
        order = np.argsort(self.keys)
        index = pd.Index(np.array(self.keys)[order], name=self.axis.name, dtype="int64")
        return Selection(self.grid, self.rows[order], self.columns[order], index, names)


def split_series(grid: Grid, axis: Axis, header: Header) -> SeriesSet:
    """Return the series of a table whose header has been found."""
    limits.require_within(limits.MATRIX_CELLS, grid.codes.size, grid.reading.name)
    if header.key_column is None:
        found = _across(grid, axis, header.row)
    else:
        found = Columns.of(grid, axis, header.row, header.key_column).series()
    limits.require_within(axis.limit, len(found.keys), grid.reading.name)
    if not found.names:
        raise grid.reading.error(f"there are {axis.name}s, but no values to go with them.")
    return found


def _across(grid: Grid, axis: Axis, top: int) -> SeriesSet:
    cells, reading = grid.cells(), grid.reading
    heading = cells[top]
    first = next(at for at, cell in enumerate(heading) if axis.parse(cell) is not None)
    body = np.array(
        [row for row in range(top + 1, len(cells)) if _is_series(grid, top, row, axis, first)],
        dtype=int,
    )
    require_even_rows(grid, top, body[(cells[body, first:] != "").any(axis=1)])
    keys = pick_keys(
        heading[first:],
        cells[body, first:].T,
        axis,
        lambda at: grid.where(top, first + at),
        reading,
    )
    require_distinct(
        dict(keys),
        lambda key: f"{axis.name} {key}",
        lambda at: grid.where(top, first + at),
        reading,
    )
    labels = [
        column
        for column in range(first)
        if (cells[body, column] != "").any()
        and not (is_total(heading[column]) or is_remark_heading(heading[column]))
    ]
    if len(labels) > 1 and heading[labels[0]] == "" and counts_up(cells[body, labels[0]]):
        labels.pop(0)
    for column in labels[1:]:
        # Or the values of a mistyped first year would pass for a part of the names.
        if not is_label_heading(heading[column]) and _could_be_values(cells[top:, column]):
            raise not_a_key(as_text(heading[column]), grid.where(top, column), axis, reading)
    levels = [
        [label_text(heading[column], cell) for cell in cells[body, column]] for column in labels
    ]
    columns = first + np.array(list(keys))
    rows_at, columns_at = np.meshgrid(body, columns)
    return SeriesSet(
        grid,
        axis,
        list(keys.values()),
        list(heading[columns]),
        stacked_names(levels, len(body)),
        [(row, labels[-1] if labels else first) for row in body],
        list(heading[labels]),
        rows_at,
        columns_at,
    )


def _is_series(grid: Grid, top: int, row: int, axis: Axis, first: int) -> bool:
    """Say whether a row under a header of keys holds a series, and note it if not."""
    line, heading = grid.cells(row), grid.cells(top)
    opening = grid.filled(row)[0]
    numbers = sum(map(is_number, line[first:]))
    if axis is YEAR and is_year_row(line):
        repeats = [*map(axis.parse, line[first:])] == [*map(axis.parse, heading[first:])]
        if repeats and row == top + 1:
            return False
        if numbers > 3 or repeats:
            raise grid.reading.error(
                f"row {grid.rows[row] + 1} is a second header of years. Pick one table with the "
                "option cells, such as 'A3:K20'."
            )
    if axis.parse(opening) is not None or 2 * numbers > len(line) - first:
        return True
    stands_apart = grid.rows[row] > grid.rows[row - 1] + 1 and len(grid.filled(row)) == 1
    is_unnamed_text = first > 0 and not grid.codes[row, :first].any() and not numbers
    is_prose = not numbers and (
        is_remark(opening) or is_unnamed_text or (stands_apart and is_word(opening))
    )
    if starts_remark(opening) or is_prose:
        grid.reading.notes.append(f"Row {grid.rows[row] + 1} is left out as a remark.")
        return False
    return True


def _could_be_values(column: np.ndarray) -> bool:
    """Say whether a column, with its heading, holds numbers other than ages or instars."""
    if column[0] != "":
        return bool(re.search(r"\d", as_text(column[0])))
    return any(is_number(cell) and not re.fullmatch(r"1?\d", as_text(cell)) for cell in column[1:])


@dataclass(frozen=True, eq=False)
class Columns:
    """A table whose keys run down: its rows with a key, and its other columns by role."""

    grid: Grid
    axis: Axis
    top: int
    key_column: int
    keys: dict[int, int]
    names: dict[int, Name]
    labels: list[int]

    @classmethod
    def of(cls, grid: Grid, axis: Axis, top: int, key_column: int) -> "Columns":
        """Find the rows and the columns of a table with a header in row `top`."""
        cells, reading = grid.cells(), grid.reading
        headers, start = header_rows(grid, axis, top, key_column)
        others = [column for column in range(cells.shape[1]) if column != key_column]
        named = stacked_names(
            [[as_text(cell) for cell in cells[row, others]] for row in headers], len(others)
        )
        # A total or a footnote starts in the first column, wherever the keys are.
        labels = [
            line[0] if line[key_column] == "" and is_word(line[0]) else line[key_column]
            for line in cells[start:]
        ]
        found = pick_keys(
            labels,
            cells[start:, others],
            axis,
            lambda at: grid.where(min(start + at, len(cells) - 1), key_column),
            reading,
        )
        keys = {start + at: key for at, key in found.items()}
        body = np.array(list(keys))
        require_even_rows(grid, headers[-1], body)
        names = {
            column: name
            for column, name in zip(others, named, strict=True)
            if _is_in_use(grid, axis, top, column, name, keys, is_first=column < key_column)
        }
        text = [
            column for column in names if _is_text(cells[body, column], reading.options.missing)
        ]
        is_long = len(set(keys.values())) < len(keys) or reading.options.layout == "long"
        if reading.options.layout == "years-down":
            text = []
        elif is_long:
            headed = [column for column in names if is_label_heading(names[column][-1])]
            if len({*text, *headed}) == len(names) and headed:
                headed.pop()
            text = sorted({*text, *headed})
        elif len(names) - len(text) != 1 or not all(is_label_heading(names[c][-1]) for c in text):
            text = []
        return cls(grid, axis, headers[-1], key_column, keys, names, text)

    @property
    def values(self) -> list[int]:
        """The columns that hold values."""
        return [column for column in self.names if column not in self.labels]

    def row_names(self) -> dict[int, Name]:
        """Return what the label columns of a long table say in each row."""
        cells = self.grid.cells()
        return {
            row: tuple(
                filter(None, (label_text(self.names[c][-1], cells[row, c]) for c in self.labels))
            )
            for row in self.keys
        }

    def series(self) -> SeriesSet:
        """Return one series for each column of values and, in a long table, each label."""
        grid, axis, values = self.grid, self.axis, self.values
        row_names = self.row_names()
        require_distinct(
            {row: (key, *row_names[row]) for row, key in self.keys.items()},
            lambda label: f"{axis.name} " + ", ".join(map(str, label)),
            lambda row: grid.where(row, self.key_column),
            grid.reading,
        )
        key_rows = {key: row for row, key in self.keys.items()}
        key_at = {key: at for at, key in enumerate(key_rows)}
        groups: dict[Name, list[int]] = {}
        for row, name in row_names.items():
            groups.setdefault(name, []).append(row)
        shape = len(key_at), len(groups) * len(values)
        limits.require_within(limits.MATRIX_CELLS, shape[0] * shape[1], grid.reading.name)
        rows, columns = np.full(shape, -1), np.zeros(shape, dtype=int)
        names, named_at = [], []
        for label, members in groups.items():
            for column in values:
                rows[[key_at[self.keys[row]] for row in members], len(names)] = members
                columns[:, len(names)] = column
                names.append(
                    label + (self.names[column] if len(values) > 1 or not self.labels else ())
                )
                named_at.append(
                    (members[0], self.labels[-1]) if self.labels else (self.top, column)
                )
        return SeriesSet(
            grid,
            axis,
            list(key_rows),
            [grid.cells(row, self.key_column) for row in key_rows.values()],
            names,
            named_at,
            [self.names[column][-1] for column in self.labels] or None,
            rows,
            columns,
        )


def _is_text(cells: np.ndarray, marks: Sequence[str]) -> bool:
    given = [cell for cell in cells if not is_missing(cell) and cell not in marks]
    return 2 * sum(map(is_word, given)) > len(given)


def _is_in_use(
    grid: Grid,
    axis: Axis,
    top: int,
    column: int,
    name: Name,
    keys: dict[int, int],
    *,
    is_first: bool,
) -> bool:
    """Say whether a column is a series or a label, and not row numbers, comments or a repeat."""
    cells, reading = grid.cells(list(keys), column), grid.reading
    if name and axis.is_heading(name[-1]):
        if [*map(axis.parse, cells)] != list(keys.values()):
            raise reading.error(
                f"{grid.where(top, column)} heads a second column of {axis.name}s, which differs "
                "from the first. Pick one table with the option cells, such as 'A3:K20'."
            )
        return False
    if is_first and counts_up(cells) and (not name or name[-1].lower() in ("x", "no", "no.", "#")):
        return False
    if name and not is_remark_heading(name[-1]):
        return True
    if not name and any(map(is_number, cells)):
        raise reading.error(
            f"the column under {grid.where(top, column)} has numbers but no heading. Name it, or "
            "leave it out with the option cells."
        )
    if any(cell != "" for cell in cells):
        reading.notes.append(f"The column under {grid.where(top, column)} is left out as remarks.")
    return False

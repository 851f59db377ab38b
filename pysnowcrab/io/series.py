"""The named series of a table by year or by age, whichever way it is laid out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.account import Labels, account_for_rest, leave_columns, leave_rows, some
from pysnowcrab.io.delimited import require_even_rows
from pysnowcrab.io.grid import Grid, Place, Selection
from pysnowcrab.io.headings import (
    Name,
    are_row_numbers,
    header_rows,
    is_label_heading,
    label_text,
    stacked_names,
)
from pysnowcrab.io.keys import not_a_key, pick_keys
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


class Series(NamedTuple):
    """A name, a cell of its own to point at, and the cell of each value by the cell of its key."""

    name: Name
    named_at: Place
    places: dict[Place, Place]

    @property
    def text(self) -> str:
        """The name in one piece."""
        return "_".join(self.name)


@dataclass(frozen=True, eq=False)
class SeriesSet:
    """The series of a table, and the year or age that each of its key cells stands for.

    `headings` are a cell in each row and each column that names the series, the header's first.
    `named_by` holds the headings above the names, if the names run down, and `keyed_by` the
    heading above the keys, if those do.
    """

    grid: Grid
    axis: Axis
    keys: dict[Place, int]
    series: list[Series]
    headings: list[Place]
    named_by: list[Cell] | None
    keyed_by: Cell | None = None
    # Whether the file has more series, which another reading may take.
    is_choice: bool = False

    @property
    def _part(self) -> str:
        return "column" if self.named_by is None else "series"

    def cells(self, series: Series) -> Iterator[Cell]:
        """Yield the values of a series as they are typed."""
        return (self.grid.cells(*place) for place in series.places.values())

    def leave(self, labels: Labels, reason: Message, doubtful: bool = False) -> None:
        """Record that the series which are named in some cells are left out."""
        grid = self.grid
        dropped = [each for each in self.series if each.named_at in labels]
        rows, columns = np.array([at for each in dropped for at in each.places.values()]).T
        grid.reading.named_rows.update(grid.rows[rows].tolist())
        grid.reading.named_columns.update(grid.columns[columns].tolist())
        part = {self._part: [each.text for each in dropped]}
        grid.reading.note("unused", reason, doubtful=doubtful, **part)

    def select(self, series: Sequence[Series], names: pd.Index) -> Selection:
        """Return the cells of some series under `names`, in order, and account for the rest."""
        index = pd.Index(sorted(set(self.keys.values())), name=self.axis.name, dtype="int64")
        limits.require_within(limits.MATRIX_CELLS, len(index) * len(series), self.grid.reading.name)
        places = np.full((len(index), len(series), 2), -1)
        for at, each in enumerate(series):
            keys = [self.keys[place] for place in each.places]
            places[np.searchsorted(index.to_numpy(), keys), at] = list(each.places.values())
        read = np.concatenate([places[places[..., 0] >= 0], list(self.keys), self.headings])
        account_for_rest(self.grid, self.headings[0][0], *read.T)
        texts = [each.text for each in series]
        if self.is_choice and (self._part != "column" or texts != list(names)):
            reason = Message("A table is read from these: {names}.", names=some(texts, len(texts)))
            self.grid.reading.note("used", reason, doubtful=False, **{self._part: texts})
        return Selection(self.grid, places[..., 0], places[..., 1], index, names)


def series_of_block(grid: Grid, header: Header) -> SeriesSet:
    """Return the series of a table that has one header."""
    if header.key_column is None:
        return _across(grid, header.axis, header.row)
    return _down(grid, header.axis, header.row, header.key_column)


def _across(grid: Grid, axis: Axis, top: int) -> SeriesSet:
    """Return the series of a table whose keys are in row `top`."""
    cells = grid.cells()
    heading = cells[top]
    first = next(at for at, cell in enumerate(heading) if axis.parse(cell) is not None)
    if late := [at for at in range(first, len(heading)) if is_label_heading(heading[at])]:
        # Labels to the right of the years are brought to the left.
        rest = [at for at in range(first, len(heading)) if at not in late]
        return _across(grid.take(columns=[*range(first), *late, *rest]), axis, top)
    body = np.array(
        [row for row in range(top + 1, len(cells)) if _is_series(grid, top, row, axis, first)],
        dtype=int,
    )
    require_even_rows(grid, top, body[(cells[body, first:] != "").any(axis=1)])
    labelled = {(top, column): heading[column] for column in range(first, len(heading))}
    keys = pick_keys(grid, axis, labelled, cells[body, first:].T, partial(leave_columns, grid))
    labels = [
        column
        for column in range(first)
        if (cells[body, column] != "").any()
        and not (is_total(heading[column]) or is_remark_heading(heading[column]))
    ]
    if len(labels) > 1 and are_row_numbers(heading[labels[0]], cells[body, labels[0]]):
        labels.pop(0)
    for column in labels[1:]:
        # Or the values of a mistyped first year would pass for a part of the names.
        if not is_label_heading(heading[column]) and _could_be_values(cells[top:, column]):
            raise not_a_key(grid, axis, (top, column), heading[column])
    levels = [
        [label_text(heading[column], cell) for cell in cells[body, column]] for column in labels
    ]
    series = [
        Series(name, (row, labels[-1] if labels else first), {key: (row, key[1]) for key in keys})
        for row, name in zip(body.tolist(), stacked_names(levels, len(body)), strict=True)
    ]
    return SeriesSet(
        grid, axis, keys, series, [(top, at) for at in (first, *labels)], list(heading[labels])
    )


def _is_series(grid: Grid, top: int, row: int, axis: Axis, first: int) -> bool:
    """Say whether a row under a header of keys holds a series, rather than a remark."""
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
    return not (starts_remark(opening) or is_prose)


def _could_be_values(column: np.ndarray) -> bool:
    """Say whether a column, with its heading, holds numbers other than ages or instars."""
    if not is_missing(column[0]):
        return bool(re.search(r"\d", as_text(column[0])))
    return any(is_number(cell) and not re.fullmatch(r"1?\d", as_text(cell)) for cell in column[1:])


def _down(grid: Grid, axis: Axis, top: int, key_column: int) -> SeriesSet:
    """Return one series for each column of values and, in a long table, for each label."""
    cells = grid.cells()
    headers, start = header_rows(grid, axis, top, key_column)
    others = [column for column in range(cells.shape[1]) if column != key_column]
    # A total or a footnote starts in the first column, wherever the keys are.
    labelled = {
        (row, key_column): line[0]
        if line[key_column] == "" and is_word(line[0])
        else line[key_column]
        for row, line in enumerate(cells[start:], start)
    }
    if not labelled:
        raise not_a_key(grid, axis, (start - 1, key_column), "")
    keys = pick_keys(grid, axis, labelled, cells[start:, others], partial(leave_rows, grid))
    body = np.array([row for row, _ in keys])
    require_even_rows(grid, headers[-1], body)
    levels = [[as_text(cell) for cell in cells[row, others]] for row in headers]
    names = {
        column: name
        for column, name in zip(others, stacked_names(levels, len(others)), strict=True)
        if _is_in_use(grid, axis, (top, column), name, keys)
    }
    labels = _label_columns(grid, names, keys)
    values = [column for column in names if column not in labels]
    groups: dict[Name, list[int]] = {}
    for row in body.tolist():
        parts = (label_text(names[column][-1], cells[row, column]) for column in labels)
        groups.setdefault(tuple(filter(None, parts)), []).append(row)

    def named_at(row: int, column: int) -> Place:
        if labels and len(values) == 1:
            return row, labels[-1]
        return headers[-1] if len(groups) == 1 else row, column

    series = [
        Series(
            label + (names[column] if len(values) > 1 or not labels else ()),
            named_at(rows[0], column),
            {(row, key_column): (row, column) for row in rows},
        )
        for label, rows in groups.items()
        for column in values
    ]
    headings = [(row, column) for row in headers[::-1] for column in (key_column, *labels)]
    named_by: list[Cell] = [names[column][-1] for column in labels]
    return SeriesSet(grid, axis, keys, series, headings, named_by or None, cells[top, key_column])


def _label_columns(grid: Grid, names: dict[int, Name], keys: dict[Place, int]) -> list[int]:
    """Return the columns that name the series of a long table; none for a wide one."""
    options, body = grid.reading.options, [row for row, _ in keys]
    if options.layout == "years-down":
        return []
    text = [column for column in names if _is_text(grid.cells(body, column), options.missing)]
    headed = [column for column in names if is_label_heading(names[column][-1])]
    if len(set(keys.values())) < len(keys) or options.layout == "long":
        if len({*text, *headed}) == len(names) and headed:
            headed.pop()
        return sorted({*text, *headed})
    return text if len(names) - len(text) == 1 and set(text) <= set(headed) else []


def _is_text(cells: np.ndarray, marks: Sequence[str]) -> bool:
    given = [cell for cell in cells if not is_missing(cell) and cell not in marks]
    return 2 * sum(map(is_word, given)) > len(given)


def _is_in_use(grid: Grid, axis: Axis, head: Place, name: Name, keys: dict[Place, int]) -> bool:
    """Say whether a column is a series or a label, and not row numbers, comments or a repeat."""
    cells, reading = grid.cells([row for row, _ in keys], head[1]), grid.reading
    is_first = head[1] < next(iter(keys))[1]
    if name and axis.is_heading(name[-1]):
        if [*map(axis.parse, cells)] != list(keys.values()):
            raise reading.error(
                f"{grid.where(*head)} heads a second column of {axis.name}s, which differs "
                "from the first. Pick one table with the option cells, such as 'A3:K20'."
            )
        return False
    if is_first and are_row_numbers(name[-1] if name else "", cells):
        return False
    if name and not is_remark_heading(name[-1]):
        return True
    if not name and any(map(is_number, cells)):
        raise reading.error(
            f"the column under {grid.where(*head)} has numbers but no heading. Name it, or "
            "leave it out with the option cells."
        )
    return False

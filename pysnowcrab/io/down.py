"""Tables whose years or ages run down the side, wide or long."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.delimited import require_even_rows
from pysnowcrab.io.grid import Grid
from pysnowcrab.io.headings import (
    Name,
    are_row_numbers,
    header_rows,
    is_label_heading,
    label_text,
    stacked_names,
)
from pysnowcrab.io.keys import pick_keys, require_distinct
from pysnowcrab.io.labels import (
    as_text,
    is_missing,
    is_remark_heading,
)
from pysnowcrab.io.layout import Axis
from pysnowcrab.io.numbers import is_number, is_word
from pysnowcrab.io.series import SeriesSet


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
        names: list[Name] = []
        named_at = []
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
    if is_first and are_row_numbers(name[-1] if name else "", cells):
        return False
    if name and not is_remark_heading(name[-1]):
        return True
    if not name and any(map(is_number, cells)):
        raise reading.error(
            f"the column under {grid.where(top, column)} has numbers but no heading. Name it, or "
            "leave it out with the option cells."
        )
    if any(cell != "" for cell in cells):
        reading.notes.append(
            Message("The column under {cell} is left out as remarks.", cell=grid.where(top, column))
        )
    return False

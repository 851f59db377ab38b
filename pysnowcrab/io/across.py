"""Tables whose years or ages run across the top."""

import re

import numpy as np

from pysnowcrab.core.messages import Message
from pysnowcrab.io.delimited import require_even_rows
from pysnowcrab.io.grid import Grid
from pysnowcrab.io.headings import (
    are_row_numbers,
    is_label_heading,
    label_text,
    stacked_names,
)
from pysnowcrab.io.keys import not_a_key, pick_keys, require_distinct
from pysnowcrab.io.labels import (
    as_text,
    is_remark,
    is_remark_heading,
    is_total,
    starts_remark,
)
from pysnowcrab.io.layout import YEAR, Axis
from pysnowcrab.io.numbers import is_number, is_word
from pysnowcrab.io.sections import is_year_row
from pysnowcrab.io.series import SeriesSet


def series_across(grid: Grid, axis: Axis, top: int) -> SeriesSet:
    """Return the series of a table whose keys are in row `top`."""
    cells, reading = grid.cells(), grid.reading
    heading = cells[top]
    first = next(at for at, cell in enumerate(heading) if axis.parse(cell) is not None)
    if late := [at for at in range(first, len(heading)) if is_label_heading(heading[at])]:
        # Labels to the right of the years are brought to the left.
        rest = [at for at in range(first, len(heading)) if at not in late]
        return series_across(grid.take(columns=[*range(first), *late, *rest]), axis, top)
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
    if len(labels) > 1 and are_row_numbers(heading[labels[0]], cells[body, labels[0]]):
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
        grid.reading.notes.append(
            Message("Row {row} is left out as a remark.", row=grid.rows[row] + 1)
        )
        return False
    return True


def _could_be_values(column: np.ndarray) -> bool:
    """Say whether a column, with its heading, holds numbers other than ages or instars."""
    if column[0] != "":
        return bool(re.search(r"\d", as_text(column[0])))
    return any(is_number(cell) and not re.fullmatch(r"1?\d", as_text(cell)) for cell in column[1:])

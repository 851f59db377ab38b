"""Names, for the ledger, the rows and columns of a table that were passed over."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

import numpy as np

from pysnowcrab.core.messages import Message, joined
from pysnowcrab.io.grid import Grid, Place
from pysnowcrab.io.labels import Cell, as_text
from pysnowcrab.io.numbers import is_number
from pysnowcrab.io.source import cell_name

Labels: TypeAlias = Mapping[Place, Cell]
# Records that what some labels stand for is left out, why, and whether that is doubtful.
Leave: TypeAlias = Callable[[Labels, Message, bool], None]

_QUOTED = 6


def some(names: Iterable[str], count: int) -> str:
    """List the first few of `count` names."""
    named = [name for _, name in zip(range(_QUOTED), names, strict=False)]
    if count > _QUOTED:
        named.append(Message("and {count:,} more labels", count=count - _QUOTED))
    return joined(named)


def quoted(grid: Grid, labels: Labels) -> str:
    """Quote the first few of some labels, each with its place."""
    named = (
        Message("{text} ({cell})", text=repr(as_text(label)[:30]), cell=grid.where(*at))
        for at, label in labels.items()
    )
    return some(named, len(labels))


def left_out(grid: Grid, labels: Labels) -> Message:
    """Return the reason for totals, means and remarks."""
    return Message(
        "Left out: {labels}, as totals, derived values or remarks.", labels=quoted(grid, labels)
    )


def leave_rows(
    grid: Grid, places: Iterable[Place], reason: Message, doubtful: bool = False
) -> None:
    """Record that the rows of some cells are left out."""
    rows = grid.rows[[row for row, _ in places]]
    grid.reading.named_rows.update(rows.tolist())
    grid.reading.note("unused", reason, doubtful=doubtful, row=rows + 1)


def leave_columns(grid: Grid, labels: Labels, reason: Message, doubtful: bool = False) -> None:
    """Record that the columns under some headings are left out."""
    columns = grid.columns[[column for _, column in labels]].tolist()
    grid.reading.named_columns.update(columns)
    names = [
        as_text(label) or cell_name(0, column)[:-1]
        for column, label in zip(columns, labels.values(), strict=True)
    ]
    grid.reading.note("unused", reason, doubtful=doubtful, column=names)


def account_for_rest(grid: Grid, top: int, rows: np.ndarray, columns: np.ndarray) -> None:
    """Record every row and column that holds anything, and is neither read nor yet named.

    `rows` and `columns` are those that were read, with their labels; `top` is the header's row.
    """
    reading = grid.reading
    is_read = np.zeros(len(grid.rows), dtype=bool)
    is_read[rows] = True
    lines: dict[bool, dict[Place, Cell]] = {False: {}, True: {}}
    for row in np.flatnonzero(~is_read).tolist():
        if grid.rows[row] not in reading.named_rows and (cells := grid.filled(row)):
            first = int(grid.codes[row].nonzero()[0][0])
            lines[any(map(is_number, cells))][row, first] = cells[0]
    if text := lines[False]:
        reason = Message(
            "Titles, units and remarks are left out: {labels}.", labels=quoted(grid, text)
        )
        leave_rows(grid, text, reason)
    if other := lines[True]:
        reason = Message(
            "Rows that are no part of the table are left out: {labels}.", labels=quoted(grid, other)
        )
        leave_rows(grid, other, reason)
    spare = {
        (top, column): grid.cells(top, column)
        for column in np.setdiff1d(np.arange(len(grid.columns)), columns).tolist()
        if grid.columns[column] not in reading.named_columns
        and grid.codes[is_read, column].any()
        # The unnamed index of a DataFrame only tells its rows apart.
        and (reading.digest or column or grid.codes[top, column])
    }
    if spare:
        reason = Message(
            "Columns that are not needed are left out: {labels}.", labels=quoted(grid, spare)
        )
        leave_columns(grid, spare, reason)

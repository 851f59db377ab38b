"""Finds the years, or the ages, of a table: across its top or down its side."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.account import quoted
from pysnowcrab.io.grid import Grid, Place
from pysnowcrab.io.labels import (
    Cell,
    abridged_years,
    as_text,
    is_age_heading,
    is_year_heading,
    parse_age,
    parse_year,
)
from pysnowcrab.io.numbers import is_number
from pysnowcrab.io.sections import TOP_ROWS, first_full_row, is_year_row, pick_table, years_in


@dataclass(frozen=True)
class Axis:
    """The kind of label that keys a table."""

    name: str
    parse: Callable[[Cell], int | None]
    is_heading: Callable[[Cell], bool]
    # Labels that show their kind without a heading.
    self_evident: str
    examples: str
    limit: limits.Limit

    def is_evident(self, cell: Cell) -> bool:
        """Say whether a label can only be of this kind."""
        found = re.search(self.self_evident, as_text(cell), re.IGNORECASE)
        return bool(found) and self.parse(cell) is not None


YEAR = Axis(
    "year", parse_year, is_year_heading, "年|漁期", "1996, 1996年, H8 or 平成8年", limits.YEARS
)
AGE = Axis("age", parse_age, is_age_heading, "歳|才|age", "3, 3歳, 6+ or 6歳以上", limits.AGES)


@dataclass(frozen=True)
class Header:
    """The kind of a table's keys, the row of its header, and their column if they run down."""

    axis: Axis
    row: int
    key_column: int | None = None


def keyed_table(grid: Grid, *axes: Axis) -> tuple[Grid, Header | None]:
    """Return the table that is meant, and its header by the first of `axes` that labels it."""

    def header(part: Grid) -> Header | None:
        return next(filter(None, (find_header(part, axis) for axis in axes)), None)

    table = pick_table(grid, lambda part: header(part) is not None)
    if YEAR in axes and table.codes.size <= limits.MATRIX_CELLS.most:
        table = _with_full_years(table)
    return table, header(table)


def _with_full_years(grid: Grid) -> Grid:
    """Write out years that are abridged, as in H8, 9, 10, in the header or under "year"."""
    top = first_full_row(grid)
    header = grid.cells(top)
    years: dict[Place, int] = {}
    if parse_year(header[0]) is None and not years_in(grid.cells(slice(top + 1, TOP_ROWS), 0)):
        for row in np.flatnonzero(grid.codes[:TOP_ROWS, 0] == grid.codes[top, 0]).tolist():
            line = grid.cells(row)
            found = abridged_years(line)
            # Values can count on from a year by chance, but hardly all the values of a row.
            others = (cell for at, cell in enumerate(line) if at not in found and is_number(cell))
            if (len(found) > 1 or years) and all(map(parse_year, others)):
                years |= {(row, column): year for column, year in found.items()}
    for column in range(len(header)) if not years and not years_in(header) else ():
        if is_year_heading(header[column]) or (column == 0 and header[0] == ""):
            found = abridged_years(grid.cells(slice(None), column))
            if len(found) > 1:
                years |= {(row, column): year for row, year in found.items()}
    if not years:
        return grid
    reason = Message(
        "These labels are taken as the years {years}: {labels}.",
        years=spans(years.values()),
        labels=quoted(grid, {at: grid.cells(*at) for at in years}),
    )
    grid.reading.note("assumed", reason, year=years.values())
    return grid.rewritten({at: str(year) for at, year in years.items()})


def find_header(grid: Grid, axis: Axis) -> Header | None:
    """Return where the years or ages are, or None if the table has none."""
    top = grid.take(slice(TOP_ROWS))
    cells = top.cells()
    is_key = top.apply(lambda cell: axis.parse(cell) is not None, top.codes)
    layout = grid.reading.options.layout
    if axis is AGE and layout != "long":
        layout = None
    across = _across(cells, is_key, axis) if layout in (None, "years-across") else None
    if layout == "years-across":
        return across
    headed = _headed_columns(cells, axis)
    down = next((each for each in headed if _holds_keys(cells, is_key, each)), None)
    down = down or _unheaded(cells, is_key, axis, insist=layout is not None)
    if down and across and down.row == across.row:
        return _settle(grid, cells, down, across)
    # A column headed "year" that holds no years is still the best place to point at.
    return down or across or next(iter(headed), None)


def _headed_columns(cells: np.ndarray, axis: Axis) -> list[Header]:
    """Return the cells that announce the axis; of several above one column, the last."""
    found: dict[int, Header] = {}
    started: set[int] = set()
    for row, line in enumerate(cells[:-1]):
        for column, cell in enumerate(line):
            if column in started or cell == "":
                continue
            if axis.is_heading(cell):
                found[column] = Header(axis, row, column)
            elif column in found and axis.parse(cell) is not None:
                started.add(column)
    return [found[column] for column in sorted(found)]


def _holds_keys(cells: np.ndarray, is_key: np.ndarray, header: Header) -> bool:
    """Say whether most of the labels under a heading are keys."""
    below = cells[header.row + 1 :]
    labels = below[(below != "").sum(axis=1) > 1, header.key_column]
    with_digits = sum(any(map(str.isdigit, as_text(label))) for label in labels)
    keys = is_key[header.row + 1 :, header.key_column].sum()
    return bool(keys and 2 * keys >= with_digits)


def _unheaded(cells: np.ndarray, is_key: np.ndarray, axis: Axis, *, insist: bool) -> Header | None:
    """Find keys in the first column, or beside row numbers, that have no heading of their own."""
    filled = cells != ""
    for column in range(min(2 if axis is YEAR else 1, cells.shape[1])):
        rows = np.flatnonzero(is_key[:, column])
        if not len(rows) or rows[0] == 0:
            continue
        header = Header(axis, rows[0] - 1, column)
        labels = cells[rows, column]
        is_blank = not filled[header.row, column] and (axis is YEAR or is_run(labels, axis))
        names = np.delete(filled[header.row], column)
        in_use = np.delete(filled[rows].any(axis=0), column)
        is_sure = insist or is_blank or all(map(axis.is_evident, labels))
        if (
            (is_sure or (axis is YEAR and column == 0 and _is_calendar(cells[header.row], labels)))
            and names.any()
            and 2 * names.sum() >= in_use.sum()
            and _holds_keys(cells, is_key, header)
        ):
            # Names that repeat describe the series, which are named in the row above.
            repeat = len(set(cells[header.row, filled[header.row]])) < filled[header.row].sum()
            if repeat and header.row and filled[header.row - 1].all():
                return Header(axis, header.row - 1, column)
            return header
    return None


def _is_calendar(heading: np.ndarray, labels: np.ndarray) -> bool:
    """Say whether a first column is years, although its heading does not say so."""
    is_cohort = re.search("class|cohort|級", as_text(heading[0]), re.IGNORECASE)
    has_numbers = any(map(is_number, heading))
    return len(labels) > 4 and not is_cohort and not has_numbers and is_year_row(list(labels))


def is_run(labels: Sequence[Cell] | np.ndarray, axis: Axis) -> bool:
    """Say whether labels are keys that follow one another, in any order."""
    keys = sorted(key for key in map(axis.parse, labels) if key is not None)
    return bool(keys) and keys == list(range(keys[0], keys[0] + len(labels)))


def _across(cells: np.ndarray, is_key: np.ndarray, axis: Axis) -> Header | None:
    """Find the first row that is mostly keys and is not itself under a header."""
    filled = cells != ""
    widest = filled.sum(axis=1).max()
    for row in np.flatnonzero(is_key[:-1].any(axis=1)):
        keys = cells[row, is_key[row]]
        if 2 * len(keys) < widest - 3 or 2 * len(keys) <= sum(map(is_number, cells[row])):
            continue
        if filled[row].sum() == 1 and widest > 2:
            continue
        if axis is AGE and not all(map(axis.is_evident, keys)):
            corner = cells[row, 0]
            if not ((corner == "" or axis.is_heading(corner)) and is_run(keys, axis)):
                continue
        # A short line of keys may be a preamble's "Year, 2024": a longer one below it wins.
        if len(keys) == 1 and any(
            is_run(line[found], axis) and found.sum() > 1
            for line, found in zip(cells[row + 1 :], is_key[row + 1 :], strict=True)
        ):
            continue
        for above in cells[:row, is_key[row]]:
            is_full = 2 * (above != "").sum() > len(keys)
            if is_full and (len(keys) < 3 or any(map(is_number, above))):
                return None
        return Header(axis, int(row))
    return None


def _settle(grid: Grid, cells: np.ndarray, down: Header, across: Header) -> Header:
    """Choose when both sides read as keys: S1 and R2 are names more often than era years."""
    axis = down.axis

    def are_names(labels: np.ndarray) -> bool:
        keys = [as_text(label) for label in labels if axis.parse(label) is not None]
        return all(re.fullmatch(r"[HRShrs][0-9]+", key) for key in keys)

    side, top = are_names(cells[down.row + 1 :, down.key_column]), are_names(cells[across.row])
    if side != top:
        return across if side else down
    if axis is AGE:
        return down
    raise grid.reading.error(
        f"both row {grid.rows[down.row] + 1} and the column under "
        f"{grid.where(down.row, down.key_column or 0)} read as years. "
        "Set layout='years-across' or layout='years-down'."
    )

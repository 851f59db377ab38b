"""Years that are not simply listed: wrapped into blocks, or not written at all."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.delimited import require_even_rows
from pysnowcrab.io.grid import Grid, Place
from pysnowcrab.io.headings import Name
from pysnowcrab.io.labels import (
    Cell,
    as_text,
    is_remark,
    is_total,
    is_year_heading,
    parse_age,
    parse_year,
    starts_remark,
)
from pysnowcrab.io.layout import AGE, YEAR, Header, is_run
from pysnowcrab.io.numbers import is_number, is_word
from pysnowcrab.io.sections import is_year_row, years_in
from pysnowcrab.io.series import Series, SeriesSet, series_of_block
from pysnowcrab.io.source import cell_range


def find_series(grid: Grid, header: Header) -> SeriesSet:
    """Return the series of a table, whose years may go on in blocks below it or beside it."""
    limits.require_within(limits.MATRIX_CELLS, grid.codes.size, grid.reading.name)
    rows, columns = (
        (_later_rows(grid, header), _later_columns(grid, header))
        if header.axis is YEAR
        else ([], [])
    )
    if rows:
        blocks = [
            (grid.take(slice(start, stop)), replace(header, row=0) if start else header)
            for start, stop in pairwise([0, *rows, None])
        ]
    elif columns:
        blocks = [
            (
                grid.take(columns=slice(start, stop)),
                replace(header, key_column=0) if start else header,
            )
            for start, stop in pairwise([0, *columns, None])
        ]
    else:
        return series_of_block(grid, header)
    return _joined(grid, [series_of_block(*block) for block in blocks])


def _later_rows(grid: Grid, header: Header) -> list[int]:
    """Return the rows that repeat the header, or that bring further years under its corner."""
    cells, top = grid.cells(), header.row
    below = range(top + 2, len(cells) - 1)
    if header.key_column is not None:
        return [row for row in below if (cells[row] == cells[top]).all()]
    first = next(at for at, cell in enumerate(cells[top]) if parse_year(cell))
    seen, rows = years_in(cells[top]), []
    for row in below:
        corner, line = cells[row, :first], cells[row, first:]
        if (corner != "").any() and (corner != cells[top, :first]).any():
            continue
        years = years_in(line)
        if first and len(years) == sum(map(is_number, line)) == 1:
            is_header = years == {max(seen) + 1}
        else:
            # Without a corner, a few values may be near 2000 by chance.
            is_header = is_year_row(line) and (first > 0 or len(years) > 3)
        if is_header and not years & seen:
            rows.append(row)
            seen |= years
    return rows


def _later_columns(grid: Grid, header: Header) -> list[int]:
    """Return the columns of further years that stand beside the first, under the same heading."""
    if header.key_column is None:
        return []
    heading, *below = grid.cells(slice(header.row, None))
    seen = years_in(line[header.key_column] for line in below)
    return [
        column
        for column in range(header.key_column + 2, len(heading))
        if heading[column] == heading[header.key_column]
        and is_year_heading(heading[column])
        # A title of its own makes it another table.
        and not grid.codes[: header.row, column].any()
        and (years := years_in(line[column] for line in below))
        and not years & seen
    ]


def _joined(grid: Grid, blocks: list[SeriesSet]) -> SeriesSet:
    """Return blocks of one grid as one table. They must have the same series."""
    row_at = {row: at for at, row in enumerate(grid.rows)}
    column_at = {column: at for at, column in enumerate(grid.columns)}

    def moved(block: SeriesSet, place: Place) -> Place:
        return row_at[block.grid.rows[place[0]]], column_at[block.grid.columns[place[1]]]

    def names(block: SeriesSet) -> Counter[Name]:
        return Counter(each.name for each in block.series if not any(map(is_total, each.name)))

    series: dict[tuple[Name, int], Series] = {}
    for block in blocks:
        if odd := (names(block) - names(blocks[0])) + (names(blocks[0]) - names(block)):
            raise grid.reading.error(
                f"the years go on at {block.grid.where(*block.headings[0])}, but only one of the "
                f"blocks has the series {'_'.join(next(iter(odd)))!r}. Give every block the same "
                "series, or pick one with the option cells, such as 'A3:K20'."
            )
        # Rows without names are matched in their order.
        before: Counter[Name] = Counter()
        for each in block.series:
            before[each.name] += 1
            empty = Series(each.name, moved(block, each.named_at), {})
            series.setdefault((each.name, before[each.name]), empty).places.update(
                {moved(block, key): moved(block, at) for key, at in each.places.items()}
            )
    keys = {moved(block, at): key for block in blocks for at, key in block.keys.items()}
    years = "; ".join(spans(sorted(set(block.keys.values()))) for block in blocks)
    reason = Message("Blocks of years are joined into one table: {years}.", years=years)
    grid.reading.note("assumed", reason, year=sorted(keys.values()))
    headings = [moved(block, at) for block in blocks for at in block.headings]
    return replace(blocks[0], grid=grid, keys=keys, series=list(series.values()), headings=headings)


def undated_series(grid: Grid, first_year: int) -> SeriesSet:
    """Return the series of a block that has no years. Its series may have names."""
    reading = grid.reading
    limits.require_within(limits.MATRIX_CELLS, grid.codes.size, reading.name)
    cells = grid.cells()
    rows = [row for row in range(len(cells)) if _has_values(grid, row)]
    if not rows:
        raise reading.error("there are no numbers. Point at them with the option cells.")
    columns = np.flatnonzero(grid.codes[rows].any(axis=0)).tolist()
    above = rows[0] - 1
    has_header = above >= 0 and all(cells[above, columns]) and not is_remark(grid.filled(above)[0])
    has_header = has_header and grid.rows[above] + 1 == grid.rows[rows[0]]
    has_side = 2 * sum(map(is_word, cells[rows, columns[0]])) > len(rows)
    edges = cells[rows[0], columns], cells[rows, columns[0]]
    if any(is_year_row(edge) for edge in edges) or (
        has_header and any(is_year_heading(cell) or parse_year(cell) for cell in cells[above])
    ):
        reading.refuse_options("this table has years of its own", "first_year")
    side = columns.pop(0) if has_side and len(columns) > 1 else None
    is_down = _runs_down(grid, has_header, has_side, len(rows), len(columns))
    if side is not None and is_down:
        raise reading.error(
            f"{grid.where(rows[0], side)} starts a column of labels. Leave it out with the option "
            "cells, or set layout='years-across'."
        )
    _require_no_gaps(grid, rows, columns)
    require_even_rows(grid, rows[0], np.array(rows))
    lines = [[(row, column) for column in columns] for row in rows]
    if is_down:
        lines = [list(line) for line in zip(*lines, strict=True)]
        named = [(above, column) for column in columns] if has_header else []
    else:
        named = [] if side is None else [(row, side) for row in rows]
    names: list[Name] = [(as_text(cells[at]),) for at in named] if named else [()] * len(lines)
    series = [
        Series(name, at, dict(zip(lines[0], line, strict=True)))
        for name, at, line in zip(names, named or [line[0] for line in lines], lines, strict=True)
    ]
    keys = {at: year for year, at in enumerate(lines[0], first_year)}
    reason = Message("The years are taken as {years}.", years=spans(keys.values()))
    reading.note("assumed", reason, year=keys.values())
    opening = [cells[line[0]] for line in lines]
    if not named and len(opening) > 2 and is_run(opening, AGE) and (parse_age(opening[0]) or 0) < 5:
        reason = Message(
            "The values of {year}, from {cell}, count up as ages do. If they are labels, leave "
            "them out with the option cells.",
            year=first_year,
            cell=grid.where(*lines[0][0]),
        )
        reading.warn("assumed", reason, year=[first_year])
    return SeriesSet(grid, YEAR, keys, series, named or [lines[0][0]], None)


def _has_values(grid: Grid, row: int) -> bool:
    """Say whether a row holds values, be they missing or mistyped, and is no title or comment."""
    cells, marks = grid.filled(row), grid.reading.options.missing

    def is_value(cell: Cell) -> bool:
        is_faulty = re.fullmatch(r"[0-9][!-~]*|#[A-Z/0]+[!?]", as_text(cell)) and not parse_age(
            cell
        )
        return not is_word(cell) or cell in marks or bool(is_faulty)

    return is_value(cells[0]) or (not starts_remark(cells[0]) and any(map(is_value, cells)))


def _require_no_gaps(grid: Grid, rows: list[int], columns: list[int]) -> None:
    """Refuse a blank row or column: nothing else would show that it shifts the years or ages."""
    options = grid.reading.options
    spanned = {"row": grid.rows[rows], "column": grid.columns[columns]}
    if options.cells and not options.title:
        top, left = (each.start for each in cell_range(options.cells))
        for kind, start, first in (("row", top, grid.rows[0]), ("column", left, grid.columns[0])):
            if first > start:
                spanned[kind] = np.array([start - 1, first])
    for kind, positions in spanned.items():
        if (gaps := np.diff(positions) > 1).any():
            raise grid.reading.error(
                f"{kind} {positions[gaps.argmax()] + 2} has no values. Write NA for each missing "
                "value, or give just the block with the option cells."
            )


def _runs_down(grid: Grid, has_header: bool, has_side: bool, height: int, width: int) -> bool:
    """Say whether the years of an undated block run down, and refuse to guess."""
    layout = grid.reading.options.layout
    if layout in ("years-down", "years-across"):
        return layout == "years-down"
    if layout is None and (has_header or has_side or 1 in (height, width)):
        return not has_side and (has_header or width == 1)
    raise grid.reading.error(
        "first_year needs to know which way the years run. Set layout='years-down' if each row "
        "is a year, or layout='years-across' if each column is."
    )

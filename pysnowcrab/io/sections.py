"""Tells apart the tables that are stacked in one sheet, and picks one."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import product, takewhile
from typing import NamedTuple

import numpy as np

from pysnowcrab.core.errors import suggest
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.account import some
from pysnowcrab.io.grid import Grid
from pysnowcrab.io.labels import (
    Cell,
    as_text,
    fold,
    is_age_heading,
    is_remark,
    is_unit,
    is_year_heading,
    parse_age,
    parse_year,
    split_brackets,
    starts_remark,
    stated_unit,
)
from pysnowcrab.io.numbers import is_number, is_word

# Titles and headers are looked for in this many rows from the top of a table.
TOP_ROWS = 200
_CONTINUED = re.compile("の?(?:続き|つづき)|continued|cont$")


def pick_table(grid: Grid, is_table: Callable[[Grid], bool]) -> Grid:
    """Return the only table, or the one with the title asked for, without blank rows or columns.

    Blocks above the first that `is_table` accepts are taken for a preamble.
    """
    reading = grid.reading
    grid = grid.without_blanks()
    if not grid.codes.size:
        where = f" in {reading.options.cells}" if reading.options.cells else ""
        raise reading.error(f"there is nothing{where}. A header and rows of values are expected.")
    sections = _rejoined(grid, _split(grid))
    if reading.options.title is not None:
        table = _titled(sections, reading.options.title)
        if others := [each for each in sections if each is not table]:
            titles = some((repr(_titles(each)[-1][:30]) for each in others), len(others))
            reason = Message(
                "The option title leaves out the other tables: {titles}.", titles=titles
            )
            rows = np.concatenate([each.rows for each in others]) + 1
            whole = reading.name.removesuffix(f", table {reading.options.title}")
            reading.choose(whole, "row", table.rows + 1, rows, reason)
        return table
    if len(sections) > 1:
        first = next((n for n, each in enumerate(sections) if is_table(each)), 0)
        if first:
            reason = Message(
                "Rows above row {row} are left out.", row=int(sections[first].rows[0]) + 1
            )
            reading.note(
                "unused", reason, row=np.concatenate([s.rows for s in sections[:first]]) + 1
            )
        sections = sections[first:]
    if len(sections) > 1:
        raise reading.error(
            f"there are {len(sections)} tables: {_listed(sections)}. Pick one with the option "
            "title, or with cells, such as 'A3:K20'."
        )
    return sections[0]


def is_year_row(cells: Sequence[Cell]) -> bool:
    """Say whether a row is a run of years, rather than values that happen to be near 2000."""
    found = [parse_year(cell) for cell in cells if is_number(cell) or parse_year(cell)]
    if len(found) < 2 or None in found or parse_age(cells[0]) is not None:
        return False
    steps = np.diff(np.sort(np.array(found)))
    return bool(steps.min() >= 1 and steps.max() <= (5 if len(found) > 3 else 1))


def years_in(cells: Iterable[Cell]) -> set[int]:
    """Return the years that some cells name."""
    return {year for cell in cells if (year := parse_year(cell))}


def _is_header(cells: Sequence[Cell]) -> bool:
    corner = cells[0]
    if any(is_year_heading(cell) or is_age_heading(cell) for cell in cells[:2]):
        return True
    numbers = [cell for cell in cells if is_number(cell)]
    if not numbers:
        is_labelled = parse_year(corner) is not None or parse_age(corner) is not None
        return is_year_row(cells) or (not is_labelled and sum(map(is_word, cells)) >= 2)
    if corner == "" and len(numbers) > 2 and (first := parse_age(numbers[0])) is not None:
        return [parse_age(cell) for cell in numbers] == list(range(first, first + len(numbers)))
    return parse_year(numbers[-1]) is not None and is_year_row(cells)


def _has_numbers(grid: Grid, rows: np.ndarray) -> bool:
    return any(is_number(cell) for row in rows[:TOP_ROWS] for cell in grid.filled(row))


def _split(grid: Grid) -> list[Grid]:
    """Cut the grid wherever a header follows a blank row or a title."""
    wide = np.flatnonzero(np.count_nonzero(grid.codes, axis=1) > 1)
    starts, last_header = [0], 0
    for at in np.flatnonzero(np.diff(grid.rows[wide]) > 1) + 1:
        if (
            _is_header(grid.cells(wide[at]))
            and _has_numbers(grid, wide[last_header:at])
            and _has_numbers(grid, wide[at + 1 : at + 6])
        ):
            start = wide[at - 1] + 1
            # A last year or age with no values still belongs to the table above.
            while start < wide[at] and _is_key(grid.filled(start)[0]):
                if grid.rows[start] > grid.rows[start - 1] + 1:
                    break
                start += 1
            starts.append(start)
            last_header = int(at)
            if len(starts) > 1000:
                raise grid.reading.error("there are over 1,000 tables. Keep one in a file.")
    return [
        grid.take(slice(start, stop)).without_blanks()
        for start, stop in zip(starts, [*starts[1:], None], strict=True)
    ]


def _rejoined(grid: Grid, sections: list[Grid]) -> list[Grid]:
    """Put together the blocks of a table whose years go on below, untitled or under its title."""
    if len(sections) == 1:
        return sections
    blocks = [_Block.of(each) for each in sections]
    tables: dict[int, list[int]] = {}
    previous = 0
    for at, block in enumerate(blocks):
        candidates = list(tables) if block.title else [previous] if tables else []
        continued = (
            first for first in candidates if block.continues([blocks[n] for n in tables[first]])
        )
        previous = next(continued, at)
        tables.setdefault(previous, []).append(at)
    joined = []
    for first, *later in tables.values():
        rows = [sections[first].rows, *(sections[at].rows[blocks[at].top :] for at in later)]
        if above := [row for at in later for row in sections[at].rows[: blocks[at].top].tolist()]:
            numbers = [row + 1 for row in above]
            reason = Message(
                "The text between blocks of years is left out: rows {rows}.", rows=spans(numbers)
            )
            grid.reading.note("unused", reason, row=numbers)
        joined.append(
            grid.take(np.isin(grid.rows, np.concatenate(rows))).without_blanks()
            if later
            else sections[first]
        )
    return joined


class _Block(NamedTuple):
    """What tells whether a section continues another."""

    top: int
    title: str
    units: set[str]
    says_continued: bool
    # The corner cell where the years run across, or else the whole header.
    labels: list[Cell]
    years: set[int]

    @classmethod
    def of(cls, grid: Grid) -> "_Block":
        top, lines = first_full_row(grid), _lines(grid)
        title, units = "", set()
        for line in lines:
            text = _CONTINUED.sub("", fold(line))
            if split_brackets(line)[0] and not starts_remark(line) and not is_unit(line):
                title = text or title
            elif text and (stated_unit(line) or not starts_remark(line)):
                units.add(text)
        labels = list(takewhile(lambda cell: not parse_year(cell), grid.cells(top)))
        years = years_in(grid.cells(top))
        if not years and is_year_heading(labels[0]):
            years = years_in(grid.cells(slice(top, TOP_ROWS), 0))
        says_continued = any(_CONTINUED.search(fold(line)) for line in lines)
        return cls(top, title, units, says_continued, labels, years)

    def continues(self, earlier: list["_Block"]) -> bool:
        first = earlier[0]
        is_shortened = self.says_continued and first.title.startswith(self.title)
        return (
            (self.title in ("", first.title) or is_shortened)
            and self.units <= first.units
            and self.labels == first.labels
            and all(each.years and self.years and not each.years & self.years for each in earlier)
        )


def _is_key(cell: Cell) -> bool:
    return parse_year(cell) is not None or parse_age(cell) is not None


def first_full_row(grid: Grid) -> int:
    """Return the first row that is about as wide as most: the header, under any titles."""
    counts = np.count_nonzero(grid.codes[:TOP_ROWS], axis=1)
    usual = np.median(counts[counts > 1]) if counts.max() > 1 else 1
    return int(np.argmax(counts > 0.6 * usual))


def _lines(grid: Grid) -> list[str]:
    """Return the lines above a table's header, nearest last."""
    return [", ".join(map(as_text, grid.filled(row))) for row in range(first_full_row(grid))]


def _corner(grid: Grid) -> list[str]:
    return [as_text(grid.filled(first_full_row(grid))[0])]


def _titles(grid: Grid) -> list[str]:
    return _lines(grid) or _corner(grid)


def _listed(sections: Sequence[Grid]) -> str:
    named = [
        f"{' / '.join(_titles(each)[-2:])[:100]!r} (row {each.rows[0] + 1})"
        for each in sections[:12]
    ]
    return ", ".join(named) + (", ..." if len(sections) > 12 else "")


def _titled(sections: Sequence[Grid], title: str) -> Grid:
    wanted = fold(title)
    tests: list[Callable[[str], bool]] = [
        lambda line: fold(line) == wanted,
        lambda line: fold(split_brackets(line)[0]) == wanted,
        lambda line: wanted in fold(line),
    ]
    reading = sections[0].reading
    # A table's name may stand in its corner cell, whatever is written above it.
    for test, names in product(tests, (_titles, _corner)):
        found = [each for each in sections if any(map(test, names(each)))]
        if len(found) > 1:
            raise reading.error(
                f"the title {title!r} fits {len(found)} tables: {_listed(found)}. Give more of "
                "the title, or use the option cells."
            )
        if found:
            return found[0] if names is _corner else _from_title(found[0], test)
    lines = [line for each in sections for line in (*_lines(each), *_corner(each))]
    raise reading.error(f"no table has the title {title!r}. {suggest(title, lines[:30])}")


def _from_title(grid: Grid, test: Callable[[str], bool]) -> Grid:
    """Refuse a match in a footnote of the table above, which would pick the wrong table."""
    lines = _titles(grid)
    last = max(row for row, line in enumerate(lines) if test(line))
    if is_remark(lines[last]) and any(not is_remark(line) for line in lines[last + 1 :]):
        raise grid.reading.error(
            f"the title asked for stands in {lines[last]!r}, which reads as a footnote. Give "
            f"the table's own title, such as {lines[-1]!r}."
        )
    return grid

"""The names of series, which may be spread over several rows or columns of merged cells."""

import re
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from pysnowcrab.io.grid import Grid
from pysnowcrab.io.labels import (
    Cell,
    as_text,
    fold,
    is_age_heading,
    is_missing,
    is_remark,
    is_unit,
    split_brackets,
)
from pysnowcrab.io.layout import Axis
from pysnowcrab.io.numbers import is_number, is_word
from pysnowcrab.io.vocabulary import crab_heading, crab_series, parse_flag, parse_sex

# The parts of a name, outermost first: ("雄", "12齢", "ミズガニ").
Name: TypeAlias = tuple[str, ...]

_LABEL_HEADINGS = re.compile(
    "series|name|index|fleet|survey|fishery|gear|variable|quantity|key|category|group|"
    "系列|名称|項目|指標|調査|漁業|区分"
)


def is_label_heading(cell: Cell) -> bool:
    """Say whether a heading is one under which a long table names its series."""
    is_general = _LABEL_HEADINGS.fullmatch(fold(as_text(cell)))
    return bool(is_general or is_age_heading(cell) or crab_heading(cell))


def label_text(heading: Cell, cell: Cell) -> str:
    """Return a label as a part of a name, with codes for sex and maturity spelled out."""
    if is_missing(cell):
        return ""
    meaning = crab_heading(heading)
    if meaning == "sex":
        return parse_sex(cell) or as_text(cell)
    if meaning == "mature" and (flag := parse_flag(cell)) is not None:
        return "mature" if flag else "immature"
    return as_text(cell)


def are_row_numbers(heading: Cell, cells: Sequence[Cell] | np.ndarray) -> bool:
    """Say whether a column could be the row numbers that R and pandas write."""
    texts = [as_text(cell) for cell in cells]
    is_unheaded = as_text(heading).lower() in ("", "x", "...1", "no", "no.", "#", "番号")
    return is_unheaded and all(map(str.isdigit, texts)) and len(set(texts)) == len(texts)


def stacked_names(levels: Sequence[Sequence[str]], count: int) -> list[Name]:
    """Return a name for each position. A blank outer part continues the one before it."""
    names: list[Name] = []
    before = [""] * len(levels)
    for at in range(count):
        parts = [level[at] for level in levels]
        given = [depth for depth, part in enumerate(parts) if part]
        if given:
            parts[: given[0]] = before[: given[0]]
            before = parts
        names.append(tuple(filter(None, parts)))
    return names


def header_rows(grid: Grid, axis: Axis, top: int, key_column: int) -> tuple[list[int], int]:
    """Return the rows that name the columns of a table whose keys run down, and the next row."""
    others = np.delete(grid.cells(), key_column, axis=1)
    keys = grid.cells(slice(None), key_column)
    in_use = np.array([any(map(is_number, column)) for column in others[top + 1 :].T], dtype=bool)

    in_use[:key_column] &= others[top, :key_column] != ""

    def names_every_column(rows: list[int]) -> bool:
        levels = [[as_text(cell) for cell in others[row, in_use]] for row in rows]
        names = stacked_names(levels, in_use.sum())
        return all(names) and len(set(names)) == len(names)

    def is_units(row: int) -> bool:
        texts = [as_text(cell) for cell in others[row] if not is_missing(cell)]
        # Without brackets, units may be what tells the columns under a merged heading apart.
        if all(map(is_unit, texts)) and names_every_column(rows):
            return True
        is_aside = all(not split_brackets(text)[0] or is_remark(text) for text in texts)
        return is_aside and not any(crab_series([text]) for text in texts)

    rows, start = [top], top + 1
    while start < min(len(keys), top + 6) and axis.parse(keys[start]) is None:
        has_numbers = any(map(is_number, others[start]))
        if has_numbers and (keys[start] != "" or names_every_column(rows)):
            break
        if keys[start] == "" and not is_units(start):
            rows.append(start)
        start += 1
    while (above := rows[0] - 1) >= 0 and grid.rows[above] + 1 == grid.rows[rows[0]]:
        cells = [cell for cell in others[above] if cell != ""]
        spans = sum(map(is_word, cells)) > 1 or crab_series(map(as_text, cells))
        is_title = keys[above] != "" or (len(cells) == 1 and grid.codes[above, 0])
        if is_title or is_units(above) or (names_every_column(rows) and not spans):
            break
        rows.insert(0, above)
    return rows, start

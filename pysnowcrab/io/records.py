"""Tables with one row for each crab, tow, stratum or logbook entry."""

import difflib
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import require_choice, suggest
from pysnowcrab.core.messages import Message
from pysnowcrab.io.account import account_for_rest, leave_columns
from pysnowcrab.io.delimited import require_even_rows
from pysnowcrab.io.grid import Grid, Selection
from pysnowcrab.io.labels import (
    Cell,
    as_text,
    is_missing,
    is_remark,
    is_total,
    is_unit,
    parse_year,
    split_brackets,
    starts_remark,
)
from pysnowcrab.io.layout import YEAR
from pysnowcrab.io.numbers import is_number, is_word, note_absent, read_numbers
from pysnowcrab.io.sections import TOP_ROWS
from pysnowcrab.io.table import Table
from pysnowcrab.io.vocabulary import Names, is_undetermined, parse_flag, parse_sex

Kind: TypeAlias = Literal["year", "number", "integer", "text", "sex", "flag"]

_LABELS: dict[str, tuple[Callable[[Cell], Any], str, str]] = {
    "year": (parse_year, "not a year", f"Write years like {YEAR.examples}."),
    "sex": (
        parse_sex,
        "not a sex",
        "Write male or female, M or F, 雄 or 雌; leave unknowns blank.",
    ),
    "flag": (parse_flag, "neither yes nor no", "Write 1 or 0, TRUE or FALSE, 成熟 or 未成熟."),
    "text": (as_text, "", ""),
}


def header_row(grid: Grid, names: Names) -> int | None:
    """Return the row near the top that holds the most of the expected names."""
    counts = [
        len({names.find(cell) for cell in grid.filled(row) if isinstance(cell, str)} - {None})
        for row in range(min(len(grid.rows), TOP_ROWS))
    ]
    return int(np.argmax(counts)) if max(counts) else None


def find_columns(grid: Grid, names: Names, required: Sequence[str]) -> tuple[int, dict[str, int]]:
    """Return the header's row and the column of each expected name that is there."""
    top = header_row(grid, names)
    headings = [as_text(cell) for cell in grid.cells(top or 0)]
    found: dict[str, int] = {}
    # A column under the very name that is expected wins over one under another name for it.
    for column in sorted(range(len(headings)), key=lambda at: names.rank(headings[at])):
        name = names.find(headings[column])
        if name is None or name not in names.known:
            continue
        first = found.setdefault(name, column)
        if first != column and names.rank(headings[first]) == names.rank(headings[column]):
            if name == "year" and _same_years(grid, (top or 0) + 1, first, column):
                continue
            raise grid.reading.error(
                f"{headings[first]!r} ({grid.where(top or 0, first)}) and {headings[column]!r} "
                f"({grid.where(top or 0, column)}) both stand for {name}. Rename or remove one."
            )
    spare = [text[:40] for at, text in enumerate(headings) if text and at not in found.values()]
    if absent := [name for name in required if name not in found]:
        nearest = suggest(absent[0], spare)
        seen = ", ".join(repr(text[:40]) for text in headings[:30] if text)
        raise grid.reading.error(
            f"there is no column {' or '.join(map(repr, absent))}. "
            + (f"{nearest} " if nearest.startswith("Did") else "")
            + f"The header, in row {grid.rows[top or 0] + 1}, has {seen}. Rename or add one."
        )
    for name in names.known:
        if name not in found and (
            close := difflib.get_close_matches(name, [text.lower() for text in spare], 1, 0.9)
        ):
            column = next(at for at, text in enumerate(headings) if text[:40].lower() == close[0])
            reason = Message(
                "The column {column} is not used. Rename it if it is {name}.",
                column=repr(close[0]),
                name=repr(name),
            )
            leave_columns(grid, {(top or 0, column): headings[column]}, reason, True)
    return top or 0, {name: found[name] for name in names.known if name in found}


def _same_years(grid: Grid, start: int, *columns: int) -> bool:
    years = grid.apply(lambda cell: parse_year(cell) or 0, grid.codes[start:, list(columns)], int)
    return bool((years[:, 0] == years[:, 1]).all())


def record_rows(
    grid: Grid, top: int, label_columns: Sequence[int], text_columns: Sequence[int]
) -> np.ndarray:
    """Return the rows under the header that are records, and note what the others are.

    Totals are looked for in `label_columns`. A lone word in one of `text_columns` is a record
    that lacks its values, unless it reads as a footnote.
    """
    codes = grid.codes[top + 1 :]
    totals = np.zeros(len(codes), dtype=bool)
    for column in label_columns:
        totals |= grid.apply(is_total, codes[:, column])
    repeats = (codes == grid.codes[top]).all(axis=1)
    remarks = np.zeros(len(codes), dtype=bool)
    counts = np.count_nonzero(codes, axis=1)
    for at in range(len(codes) - 1, max(0, len(codes) - TOP_ROWS), -1):
        row = top + 1 + at
        column = int(np.flatnonzero(codes[at])[0])
        opening = grid.cells(row, column)
        apart = grid.rows[row] > grid.rows[row - 1] + 1
        is_lone = counts[at] == 1 and is_word(opening) and parse_year(opening) is None
        is_prose = is_remark(opening) and all(map(is_word, grid.filled(row)))
        if (
            (is_lone and (apart or column not in text_columns or is_remark(opening)))
            or (is_prose and column not in text_columns)
            or (starts_remark(opening) and 2 * counts[at] <= counts.max())
        ):
            remarks[at] = True
        elif not totals[at]:
            break
    if len(codes) > 1 and (units := _units(grid.filled(top + 1))) is not None:
        remarks[0] = True
        if units:
            grid.reading.warn(
                "unused",
                Message(
                    "The row of units, {units}, is left out; no unit is converted.",
                    units=repr(units),
                ),
                row=[int(grid.rows[top + 1]) + 1],
            )
    # A subtotal leaves some labels blank; a full row among the records may be one of them.
    doubtful = totals & (counts == counts.max(initial=0))
    doubtful[np.flatnonzero(~(totals | remarks)).max(initial=0) :] = False
    if doubtful.any():
        grid.reading.warn(
            "unused",
            Message(
                "Among the records, row {row} is labelled as a total, and such rows are left out "
                "({count:,} in all). Rename the label if they are records.",
                row=grid.rows[top + 1 + doubtful.argmax()] + 1,
                count=doubtful.sum(),
            ),
            row=grid.rows[top + 1 :][doubtful] + 1,
        )
    for found, kind in (
        (totals, Message("totals")),
        (repeats, Message("a repeated header")),
        (remarks, Message("remarks")),
    ):
        if found.any():
            rows = grid.rows[top + 1 :][found] + 1
            shown = ", ".join(map(str, rows[:6])) + (", ..." if len(rows) > 6 else "")
            grid.reading.named_rows.update((rows - 1).tolist())
            grid.reading.note(
                "unused",
                Message(
                    "Left out as {kind}: {count:,} of the rows ({rows}).",
                    kind=kind,
                    count=len(rows),
                    rows=shown,
                ),
                row=rows,
            )
    body = top + 1 + np.flatnonzero(~(totals | repeats | remarks))
    if not len(body):
        raise grid.reading.error("there is a header, but no rows of values under it.")
    require_even_rows(grid, top, body)
    return body


def _units(cells: Sequence[Cell]) -> str | None:
    """Return the text of a row that holds nothing but units, or else None."""
    given = [as_text(cell) for cell in cells if not is_missing(cell)]
    parts = [split_brackets(text) for text in given if not is_unit(text)]
    return (
        None if any(outside or is_number(inside) for outside, inside in parts) else " ".join(given)
    )


def records_table(
    grid: Grid, top: int, body: np.ndarray, columns: Mapping[str, int], kinds: Mapping[str, str]
) -> Table:
    """Return the rows `body`, under the header in row `top`, with each column read as its kind."""
    index = pd.RangeIndex(len(body))

    def select(names: Sequence[str]) -> Selection:
        positions = np.array([[columns[name] for name in names]], dtype=int)
        return Selection(grid, body[:, None], positions, index, pd.Index(names, dtype=object))

    for name in columns:
        require_choice(f"The kind of {name}", kinds[name], ("number", "integer", *_LABELS))
    numeric = [name for name in columns if kinds[name] not in _LABELS]
    numbers = dict(zip(numeric, read_numbers([select([name]) for name in numeric]), strict=True))
    frame = {}
    for name in columns:
        kind = kinds[name]
        values = numbers[name] if name in numbers else _labels(select([name]), kind)
        if kind == "integer":
            broken = ~np.isnan(values) & ((values != np.round(values)) | (abs(values) > 2**53))
            select([name]).refuse(broken, "not a whole number", "Correct the cell.")
        if kind in ("integer", "year") and not np.isnan(values).any():
            values = values.astype(np.int64)
        frame[name] = pd.Series(values[:, 0], index, dtype=values.dtype, copy=False)
    account_for_rest(grid, top, np.append(body, top), np.array(list(columns.values())))
    return select(list(columns)).table(frame)


def _labels(selection: Selection, kind: str) -> np.ndarray:
    grid, codes = selection.grid, selection.codes()
    parse, problem, fix = _LABELS[kind]
    marks = grid.reading.options.missing
    is_text = kind in ("text", "sex")

    def is_absent(cell: Cell) -> bool:
        if kind == "text" and as_text(cell).lower() in ("none", "null"):
            return False
        is_unknown = kind in ("sex", "flag") and is_undetermined(cell)
        return is_missing(cell) or as_text(cell) in marks or is_unknown

    if problem:
        bad = grid.apply(lambda cell: not is_absent(cell) and parse(cell) is None, codes)
        selection.refuse(bad, problem, fix)
    if marks or kind in ("sex", "flag"):
        note_absent(selection, grid.apply(is_absent, codes))
    nothing = None if is_text else math.nan
    return grid.apply(
        lambda cell: nothing if is_absent(cell) else parse(cell),
        codes,
        object if is_text else float,
    )

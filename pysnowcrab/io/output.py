"""Exported tables and file names, in which users' text stays text."""

import io
import math
import numbers
import os
import re
import sys
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.io.atomic import atomic_file
from pysnowcrab.io.staging import staged_folder

__all__ = [
    "atomic_file",
    "csv_text",
    "safe_file_name",
    "staged_folder",
    "write_csv",
    "write_workbook",
]

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_HARMLESS = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?%?)?")
_DEVICES = re.compile(r"(?:con|prn|aux|nul|com[0-9]|lpt[0-9])(?:\..*)?", re.IGNORECASE)
_SHEET_ROWS, _SHEET_COLUMNS, _SHEET_NAME = 1_048_576, 16_384, 31
_WIDEST_COLUMN = 80


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table with one row of headings, and with its index as columns if it has a name."""
    if frame.columns.nlevels > 1:
        names = ["_".join(str(part) for part in parts if part != "") for parts in frame.columns]
        frame = frame.set_axis(names, axis=1)
    return frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)


def _as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _FORMULA.match(value) and not _HARMLESS.fullmatch(value):
        return f"'{value}"
    return value


def csv_text(frame: pd.DataFrame) -> str:
    """Return a table as CSV. The index is written only if it has a name."""
    frame = _flat(frame)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            cells = [_as_text(cell) for cell in frame.iloc[:, position]]
            frame.isetitem(position, np.array(cells, dtype=object))
    frame.columns = pd.Index([_as_text(name) for name in frame.columns], dtype=object)
    # Written with both line ends, so that a cell with either one in it gets its quotes.
    pieces = frame.to_csv(index=False, lineterminator="\r\n").split('"')
    pieces[::2] = [outside.replace("\r\n", "\n") for outside in pieces[::2]]
    return '"'.join(pieces)


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table as UTF-8, with the byte-order mark that Excel needs if it is not ASCII."""
    text = csv_text(frame)
    with atomic_file(path) as temporary:
        temporary.write_bytes(text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace"))


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: str | os.PathLike[str]) -> None:
    """Write tables as the sheets of a workbook. Names are shortened to what Excel allows."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        taken: set[str] = {"history"}
        for name, table in sheets.items():
            frame = _flat(table)
            if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
                raise InputError(f"{name} is too large for a sheet of Excel. Write it as CSV.")
            sheet = book.add_worksheet(_sheet_name(name, taken))
            for column, (heading, values) in enumerate(frame.items()):
                _write_cell(sheet, 0, column, heading, bold)
                for row, value in enumerate(values, start=1):
                    _write_cell(sheet, row, column, value, None)
            sheet.freeze_panes(1, 0)
            sheet.autofit()
    with atomic_file(path) as temporary:
        temporary.write_bytes(content.getbuffer())


class PrintedNumber(str):
    """A number as a page prints it, such as ``1,234.5``. A sheet holds that value and look."""


@dataclass(frozen=True)
class PrintedSheet:
    """A table for people to read, under a title and lines of notes."""

    name: str
    title: str
    notes: Sequence[str]
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def write_printed_workbook(
    sheets: Sequence[PrintedSheet], path: str | os.PathLike[str], *, contents: str
) -> None:
    """Write sheets that print one page wide. The second, called `contents`, links to the others."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        look = cache(lambda **properties: book.add_format({"valign": "top", **properties}))
        taken = {"history", contents.lower()}
        names = [_sheet_name(each.name, taken) for each in sheets]
        for position, (name, each) in enumerate(zip(names, sheets, strict=True)):
            _print_sheet(book.add_worksheet(name), each, look)
            if position == 0:
                listing = book.add_worksheet(contents)
                listing.set_column(0, 1, _WIDEST_COLUMN / 2)
            listing.write_url(position, 0, f"internal:'{name}'!A1", string=name)
            _write_cell(listing, position, 1, each.title, None)
    with atomic_file(path) as temporary:
        temporary.write_bytes(content.getbuffer())


def _print_sheet(sheet: Any, printed: PrintedSheet, look: Callable[..., Any]) -> None:
    _write_cell(sheet, 0, 0, printed.title, look(bold=True, font_size=13))
    for row, note in enumerate(printed.notes, start=1):
        _write_cell(sheet, row, 0, note, None)
    top = len(printed.notes) + 2
    for column, (heading, *cells) in enumerate(zip(printed.headings, *printed.rows, strict=True)):
        side = "right" if any(isinstance(cell, PrintedNumber) for cell in cells) else "left"
        value = int(heading) if re.fullmatch(r"[1-9][0-9]{3}", heading) else heading
        _write_cell(
            sheet, top, column, value, look(bold=True, bottom=1, text_wrap=True, align=side)
        )
        for row, cell in enumerate(cells, start=top + 1):
            if isinstance(cell, PrintedNumber):
                number = float(cell.replace(",", ""))
                _write_cell(sheet, row, column, number, look(num_format=_number_format(cell)))
            elif cell:
                _write_cell(sheet, row, column, cell, look(text_wrap=True))
        width = max([min(_width(heading), 20), *map(_width, cells)])
        sheet.set_column(column, column, min(width + 2, _WIDEST_COLUMN))
    sheet.freeze_panes(top + 1, 1)
    sheet.set_paper(9)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def _number_format(printed: str) -> str:
    if "e" in printed:
        return "0.00E+00"
    decimals = len(printed.partition(".")[2])
    return ("#,##0" if "," in printed else "0") + ("." + "0" * decimals) * bool(decimals)


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def _write_cell(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    if isinstance(value, bool | np.bool_):
        sheet.write_boolean(row, column, bool(value), style)
    elif isinstance(value, numbers.Real) and math.isfinite(value):
        sheet.write_number(row, column, value, style)
    elif pd.isna(value) is not True:
        text = str(value)
        # xlsxwriter passes text of this form on as XML.
        is_markup = text.startswith("<r>") and text.endswith("</r>")
        sheet.write_string(row, column, f"{text} " if is_markup else text, style)


def _sheet_name(name: str, taken: set[str]) -> str:
    base = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", "_", name) or "_"
    found, count = base[:_SHEET_NAME], 1
    while found.lower() in taken:
        count += 1
        found = f"{base[: _SHEET_NAME - len(str(count)) - 1]}_{count}"
    taken.add(found.lower())
    return found


def safe_file_name(text: str) -> str:
    """Return `text` as one file name that is valid on Windows, macOS and Linux."""
    name = re.sub(r"[^\w.+\-]+", "_", unicodedata.normalize("NFKC", text)).lstrip(".-")[:60]
    # Where the system cannot spell a letter, its code keeps different names apart.
    name = name.encode(sys.getfilesystemencoding(), "backslashreplace").decode(
        sys.getfilesystemencoding()
    )
    name = name.replace("\\", "")[:200].rstrip(".")
    return f"_{name}" if not name or _DEVICES.fullmatch(name) else name

"""Excel and OpenDocument workbooks."""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pysnowcrab.core.errors import InputError, suggest
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.account import some
from pysnowcrab.io.grid import Grid, Reading, encode_rows
from pysnowcrab.io.labels import fold
from pysnowcrab.io.sheet_xml import SheetXml, sheet_parts
from pysnowcrab.io.source import cell_name

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
# The BOOLERR and FORMULA records of xls, when they hold an error.
_XLS_ERROR = rb"\x05\x02\x08\0(.{4}).{3}\x01|\x06\0..(.{4})..\x02\0.\0\0\0\xff\xff"


def is_workbook(data: bytes) -> bool:
    """Say whether content is a workbook, whatever the file is called."""
    return data.startswith((_ZIP, _XLS))


def grid_of_workbook(data: bytes, reading: Reading) -> Grid:
    """Return the cells of the sheet asked for, or of the only one that holds anything."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _as_input_error(reading):
        parts = sheet_parts(data, reading) if data.startswith(_ZIP) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if reading.options.sheet is not None:
            name = _named([each.name for each in sheets], reading)
        else:
            shown = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
            name = _only([each for each in shown if _is_used(book, parts, each)] or shown, reading)
        if len(sheets) > 1:
            others = [each.name for each in sheets if each.name != name]
            reason = Message(
                "The other sheets are left out: {sheets}.",
                sheets=some(map(repr, others), len(others)),
            )
            reading.choose(reading.name, "sheet", [name], others, reason)
            reading.name += f", sheet {name}"
        unreadable = parts[name].unreadable(reading) if parts else {}
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        limits.require_within(limits.SHEET_CELLS, (last_row + 1) * (last_column + 1), reading.name)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    if not parts:
        _warn_of_xls_errors(data, rows, reading)
    for (row, column), text in unreadable.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = text
    # As keys of a dict, True and 1.0 would be one value.
    typed = ([str(cell).upper() if type(cell) is bool else cell for cell in row] for row in rows)
    codes, distinct, _ = encode_rows(typed, reading.name)
    return Grid.of(codes, distinct, reading)


@contextmanager
def _as_input_error(reading: Reading) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A damaged file can make the Rust reader panic, which is not an Exception.
    except BaseException as error:
        raise reading.error(
            "the workbook is cut off, damaged or locked with a password, or it is no xlsx, xls "
            "or ods file. Open it in Excel and save it again as xlsx, without a password."
        ) from error


def _is_used(book: Any, parts: dict[str, SheetXml], name: str) -> bool:
    """Say whether a sheet has values in two columns, unlike a cover or a page of notes."""
    return parts[name].has_two_columns() if parts else book.get_sheet_by_name(name).width > 1


def _warn_of_xls_errors(data: bytes, rows: list[list[Any]], reading: Reading) -> None:
    """Warn of error values, which are read as blanks. Their records do not name the sheet."""
    for found in re.finditer(_XLS_ERROR, data, re.DOTALL):
        row, column = struct.unpack("<HH", found[1] or found[2])
        if row < len(rows) and column < len(rows[row]) and rows[row][column] == "":
            reading.warn(
                "assumed",
                Message(
                    "The cell {cell} of a sheet holds an error such as #DIV/0!, which an xls file "
                    "gives as a missing value. Save it as xlsx to have such cells checked.",
                    cell=cell_name(row, column),
                ),
                cell=[cell_name(row, column)],
            )
            return


def _named(names: list[str], reading: Reading) -> str:
    wanted = reading.options.sheet or ""
    alike = [name for name in names if fold(name) == fold(wanted)]
    if wanted in names or len(alike) == 1:
        return wanted if wanted in names else alike[0]
    raise reading.error(f"there is no sheet {wanted!r}. {suggest(wanted, names)}")


def _only(names: list[str], reading: Reading) -> str:
    if not names:
        raise reading.error("every sheet is hidden. Name one with the option sheet.")
    if len(names) > 1:
        raise reading.error(
            f"there are {len(names)} sheets: {', '.join(map(repr, names))}. "
            "Pick one with the option sheet."
        )
    return names[0]

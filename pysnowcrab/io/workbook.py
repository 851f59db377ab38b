"""Excel workbooks."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from pysnowcrab.core.errors import InputError, suggest
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.grid import Grid, Reading, encode_rows
from pysnowcrab.io.labels import fold
from pysnowcrab.io.source import cell_name, column_number

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_CELL = rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)([0-9]+)["'][^<>]*(?<!/)>"""
_FORMULA = rb"<(?:\w+:)?f(?:\s[^<>]*)?(?:/>|>[^<]*</(?:\w+:)?f>)"
# The BOOLERR and FORMULA records of xls, when they hold an error.
_XLS_ERROR = rb"\x05\x02\x08\0(.{4}).{3}\x01|\x06\0..(.{4})..\x02\0.\0\0\0\xff\xff"
_VALUE = rb"<(?:\w+:)?v>([^<]+)<"


def is_workbook(data: bytes) -> bool:
    """Say whether content is a workbook, whatever the file is called."""
    return data.startswith((_ZIP, _XLS))


def grid_of_workbook(data: bytes, reading: Reading) -> Grid:
    """Return the cells of the sheet asked for, or of the only one that holds anything."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _as_input_error(reading):
        parts = _sheet_parts(data, reading) if data.startswith(_ZIP) else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
        if reading.options.sheet is not None:
            name = _named([each.name for each in sheets], reading)
        else:
            shown = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]
            name = _only([each for each in shown if _is_used(book, parts, each)] or shown, reading)
        if len(sheets) > 1:
            reading.name += f", sheet {name}"
        unreadable = _inspect(parts[name], reading) if parts else {}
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
            "the workbook is cut off, damaged or locked with a password, or it is no xlsx or xls "
            "file. Open it in Excel and save it again as xlsx, without a password."
        ) from error


def _sheet_parts(data: bytes, reading: Reading) -> dict[str, zipfile.Path]:
    """Return the XML file of each sheet of an xlsx workbook."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(each.file_size for each in archive.infolist())
    limits.require_within(limits.UNPACKED_BYTES, unpacked, reading.name)
    # Reading checks each stated size and checksum, so the limit holds and damage shows.
    if archive.testzip() is not None:
        raise zipfile.BadZipFile
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets.get(next(v for key, v in sheet.items() if key.endswith("}id")), "")
        inside = target[1:] if target.startswith("/") else f"xl/{target}"
        parts[sheet.attrib["name"]] = zipfile.Path(archive, inside)
    return parts


def _is_used(book: Any, parts: dict[str, zipfile.Path], name: str) -> bool:
    """Say whether a sheet has values in two columns, unlike a cover or a page of notes."""
    if not parts:
        return book.get_sheet_by_name(name).width > 1
    columns = set()
    for found in re.finditer(_CELL + rb"\s*<(?!/)", parts[name].read_bytes()):
        columns.add(found[1])
        if len(columns) > 1:
            return True
    return False


def _warn_of_xls_errors(data: bytes, rows: list[list[Any]], reading: Reading) -> None:
    """Warn of error values, which are read as blanks. Their records do not name the sheet."""
    for found in re.finditer(_XLS_ERROR, data, re.DOTALL):
        row, column = struct.unpack("<HH", found[1] or found[2])
        if row < len(rows) and column < len(rows[row]) and rows[row][column] == "":
            reading.warn(
                Message(
                    "The cell {cell} of a sheet holds an error such as #DIV/0!, which an xls file "
                    "gives as a missing value. Save it as xlsx to have such cells checked.",
                    cell=cell_name(row, column),
                )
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


def _inspect(part: zipfile.Path, reading: Reading) -> dict[tuple[int, int], str]:
    """Check a sheet's extent, and return the cells that would wrongly be read as blank.

    The reader lays out the whole rectangle up to the farthest cell, and gives error values and
    formulas that were never calculated as blanks.
    """
    xml = part.read_bytes()
    height, letters = 0, set()
    for found in re.finditer(_CELL, xml):
        height = max(height, int(found[2]))
        letters.add(found[1])
    width = max((column_number(each.decode().upper()) + 1 for each in letters), default=0)
    limits.require_within(limits.SHEET_CELLS, height * width, reading.name)
    unreadable = {}
    if re.search(rb"""t=["']e["']|<(?:\w+:)?f[\s>]""", xml):
        for found in re.finditer(_CELL + rb"\s*(" + _FORMULA + rb")?\s*(?:" + _VALUE + rb")?", xml):
            at = int(found[2]) - 1, column_number(found[1].decode().upper())
            kind = re.search(rb"""\st=["'](\w+)""", found[0].partition(b">")[0])
            if kind and kind[1] == b"e":
                unreadable[at] = (found[4] or b"#ERROR!").decode()
            elif found[3] and not found[4] and not (kind and kind[1] in (b"str", b"inlineStr")):
                unreadable[at] = "a formula that Excel has not calculated"
    return unreadable

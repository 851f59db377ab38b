"""What the XML of an xlsx or ods sheet shows, and the library that reads its values does not.

The library lays out the whole rectangle up to the farthest cell, however large, and gives error
values and formulas that were never calculated as blanks.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias
from xml.etree import ElementTree

from pysnowcrab.io import limits
from pysnowcrab.io.grid import Place, Reading
from pysnowcrab.io.source import column_number

# A cell that holds something, and the text to show in its place if that is no value.
_Found: TypeAlias = tuple[Place, str | None]

_NOT_CALCULATED = "a formula that Excel has not calculated"
_PLACED = rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)([0-9]+)["'][^<>]*(?<!/)>"""
# An error value, a formula, or a cell that does not state its place.
_SPECIAL = (rb"""t=["']e["']""", rb"<(?:\w+:)?(?:f[\s>]|c(?:>|\s(?!r=)))")
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


@dataclass(frozen=True)
class SheetXml:
    """The cells of a sheet, found when they are asked for. `part` is the XML of an xlsx sheet."""

    cells: Callable[[], Iterable[_Found]]
    part: zipfile.Path | None = None

    def has_two_columns(self) -> bool:
        """Say whether more than one column holds anything."""
        columns = (column for (_, column), _ in self.cells())
        first = next(columns, None)
        return any(column != first for column in columns)

    def unreadable(self, reading: Reading) -> dict[Place, str]:
        """Check the sheet's extent, and return the cells that would wrongly be read as blank."""
        height, width, faults = 0, 0, {}
        xml = self.part.read_bytes() if self.part else b""
        if xml and not any(re.search(pattern, xml) for pattern in _SPECIAL):
            # A search is much quicker than a parser, and does for a sheet of plain values.
            letters = set()
            for found in re.finditer(_PLACED, xml):
                height = max(height, int(found[2]))
                letters.add(found[1])
            width = max((column_number(each.decode().upper()) + 1 for each in letters), default=0)
        else:
            for (row, column), fault in self.cells():
                height, width = max(height, row + 1), max(width, column + 1)
                if fault:
                    faults[row, column] = fault
        limits.require_within(limits.SHEET_CELLS, height * width, reading.name)
        return faults


def sheet_parts(data: bytes, reading: Reading) -> dict[str, SheetXml]:
    """Return the sheets of an xlsx or ods workbook by name."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    unpacked = sum(each.file_size for each in archive.infolist())
    limits.require_within(limits.UNPACKED_BYTES, unpacked, reading.name)
    # Reading checks each stated size and checksum, so the limit holds and damage shows.
    if archive.testzip() is not None:
        raise zipfile.BadZipFile
    if "xl/workbook.bin" in archive.namelist():
        raise reading.error("this is a binary workbook (xlsb). Save it as xlsx.")
    if "content.xml" in archive.namelist():
        # The library opens all the sheets of an ods file at once, so all are checked first.
        return {name: SheetXml(cells.copy) for name, cells in _ods_sheets(archive, reading)}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets.get(next(v for key, v in sheet.items() if key.endswith("}id")), "")
        part = zipfile.Path(archive, target[1:] if target.startswith("/") else f"xl/{target}")
        parts[sheet.attrib["name"]] = SheetXml(partial(_xlsx_cells, part), part)
    return parts


def _xlsx_cells(part: zipfile.Path) -> Iterator[_Found]:
    """Yield the cells of a sheet. A row or cell that states no place follows the one before."""
    row = -1
    with part.open("rb") as stream:
        for _, line in ElementTree.iterparse(stream):
            space, _, tag = line.tag.rpartition("}")
            if tag != "row":
                continue
            prefix = space and space + "}"
            row, column = int(line.get("r", row + 2)) - 1, -1
            for cell in line.iterfind(prefix + "c"):
                name = cell.get("r", "")
                letters = name.rstrip("0123456789")
                column = column_number(letters.upper()) if name else column + 1
                place = int(name[len(letters) :]) - 1 if name else row, column
                kind, value = cell.get("t"), cell.findtext(prefix + "v")
                if kind == "e":
                    yield place, value or "#ERROR!"
                elif len(cell):
                    is_open = not value and kind not in ("str", "inlineStr")
                    yield (
                        place,
                        _NOT_CALCULATED
                        if is_open and cell.find(prefix + "f") is not None
                        else None,
                    )
            line.clear()


def _ods_sheets(archive: zipfile.ZipFile, reading: Reading) -> Iterator[tuple[str, list[_Found]]]:
    """Yield each sheet's name and cells. One element may stand for many that are alike."""
    cells: list[_Found] = []
    row, width = 0, 0
    with archive.open("content.xml") as stream:
        for _, element in ElementTree.iterparse(stream):
            if element.tag == _TABLE + "table":
                yield element.attrib[_TABLE + "name"], cells
                cells, row, width = [], 0, 0
            elif element.tag == _TABLE + "table-row":
                rows, column = (
                    range(row, row + int(element.get(_TABLE + "number-rows-repeated", 1))),
                    0,
                )
                for cell in element:
                    columns = range(
                        column, column + int(cell.get(_TABLE + "number-columns-repeated", 1))
                    )
                    fault = _ods_fault(cell)
                    if fault or _OFFICE + "value-type" in cell.attrib:
                        width = max(width, columns.stop)
                        limits.require_within(limits.SHEET_CELLS, rows.stop * width, reading.name)
                        # Of plain values, the first row shows which columns are in use.
                        cells += [
                            ((r, c), fault) for r in (rows if fault else rows[:1]) for c in columns
                        ]
                    column = columns.stop
                row = rows.stop
                element.clear()


def _ods_fault(cell: ElementTree.Element) -> str | None:
    kinds = {value for key, value in cell.items() if key.endswith("}value-type")}
    shown = "".join(cell.itertext()).strip()
    if "error" in kinds or re.fullmatch(r"#[A-Z/0]+[!?]|Err:[0-9]+", shown):
        return shown or "#ERROR!"
    is_open = _TABLE + "formula" in cell.attrib and not kinds and not len(cell)
    return _NOT_CALCULATED if is_open else None

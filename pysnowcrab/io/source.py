"""Where a table is, and the options that settle what its file leaves open."""

import codecs
import os
import re
from dataclasses import KW_ONLY, dataclass
from typing import Literal, TypeAlias

import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice, require_number
from pysnowcrab.io.labels import FIRST_YEAR, LAST_YEAR

Layout: TypeAlias = Literal["years-across", "years-down", "long"]

# The options that only a table by year or age can use, besides scale and layout.
LABELLING = ("columns", "first_age", "first_year")


@dataclass(frozen=True)
class TableFile:
    """A table in a file. A bare path does as well when none of the options is needed.

    Parameters
    ----------
    path
        A CSV, TSV, gzip, Excel, OpenDocument or Lowestoft file.
    sheet
        The name of the sheet, when a workbook has several.
    cells
        The range that holds the table with its header, such as ``"A3:K20"``.
    title
        The title above the table, or a part of it, when several are stacked.
    encoding
        Such as ``"cp932"`` or ``"euc-jp"``.
    delimiter
        The character between cells.
    decimal
        ``"."`` or ``","``. The other is then taken as the thousands separator.
    layout
        ``"years-across"``, ``"years-down"`` or ``"long"`` (one value a row).
    scale
        Multiplies the values of a table by year or age: 1000 turns millions into thousands.
    missing
        Further marks that stand for a missing value, such as ``("-999", "x")``.
    columns
        The only series to take from a table by year or age; the others are left unread.
    first_age
        The age of the first row, where the rows have no ages, or only R's row numbers.
    first_year
        The first year of a block of numbers that has no years. `layout` says which way they run.
    """

    path: str | os.PathLike[str]
    _: KW_ONLY
    sheet: str | None = None
    cells: str | None = None
    title: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    layout: Layout | None = None
    scale: float = 1.0
    missing: tuple[str, ...] = ()
    columns: tuple[str, ...] | None = None
    first_age: int | None = None
    first_year: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.path, str | os.PathLike):
            raise InputError(f"path must be the path of a file; got {type(self.path).__name__}.")
        for option in ("sheet", "cells", "title", "encoding", "delimiter"):
            value = getattr(self, option)
            if value is not None and not (isinstance(value, str) and value):
                raise InputError(f"{option} must be text, in quotes; got {value!r}.")
        if self.cells is not None:
            cell_range(self.cells)
        if self.encoding is not None:
            try:
                b"a".decode(codecs.lookup(self.encoding).name, "ignore")
            except (LookupError, ValueError):
                raise InputError(
                    f"encoding: {self.encoding!r} is not known. "
                    "The usual ones are 'utf-8', 'cp932', 'euc-jp', 'utf-16' and 'cp1252'."
                ) from None
        # A shell, and single quotes in TOML, leave the two letters as they are.
        if self.delimiter == "\\t":
            object.__setattr__(self, "delimiter", "\t")
        if self.delimiter is not None and not re.fullmatch(r"[\t !#-/:-@|~^]", self.delimiter):
            raise InputError(
                f"delimiter must be one character, such as ',', ';' or '\\t'; "
                f"got {self.delimiter!r}."
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ','; got {self.decimal!r}.")
        if self.layout is not None:
            require_choice("layout", self.layout, ("years-across", "years-down", "long"))
        require_number("scale", self.scale, above=0)
        if self.first_age is not None:
            require_number("first_age", self.first_age, at_least=0, below=1000, whole=True)
        if self.first_year is not None:
            require_number(
                "first_year", self.first_year, at_least=FIRST_YEAR, at_most=LAST_YEAR, whole=True
            )
        object.__setattr__(self, "missing", _texts(self.missing))
        if self.columns is not None:
            object.__setattr__(self, "columns", _texts(self.columns))


TableSource: TypeAlias = str | os.PathLike | TableFile | pd.DataFrame | pd.Series


def _texts(given: object) -> tuple[str, ...]:
    return tuple(map(str, given if isinstance(given, list | tuple | set) else [given]))


def cell_range(cells: str) -> tuple[range, range]:
    """Return the rows and columns of a range such as ``A3:K20``, counted from zero."""
    corner = r"([A-Z]{1,3})([1-9][0-9]{0,7})"
    found = re.fullmatch(f"{corner}:{corner}", cells.upper().replace("$", "").replace(" ", ""))
    if not found:
        raise InputError(f"cells must be a range such as 'A3:K20'; got {cells!r}.")
    top, bottom = sorted(int(found[group]) for group in (2, 4))
    left, right = sorted(column_number(found[group]) for group in (1, 3))
    return range(top - 1, bottom), range(left, right + 1)


def column_number(letters: str) -> int:
    """Return a spreadsheet column's position: 0 for A, 26 for AA."""
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def cell_name(row: int, column: int) -> str:
    """Return a spreadsheet's name for the cell at a row and column counted from zero."""
    letters, left = "", int(column) + 1
    while left:
        left, last = divmod(left - 1, 26)
        letters = chr(ord("A") + last) + letters
    return f"{letters}{row + 1}"

"""Opens a source of any format."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.delimited import grid_of_text
from pysnowcrab.io.files import as_utf8, read_bytes
from pysnowcrab.io.grid import Grid, Reading, grid_of_frame
from pysnowcrab.io.labels import parse_year
from pysnowcrab.io.lowestoft import Lowestoft, recognise
from pysnowcrab.io.source import TableFile, TableSource, cell_range
from pysnowcrab.io.workbook import grid_of_workbook, is_workbook


def load(source: TableSource, what: str) -> Grid | Lowestoft:
    """Return the cells of a source, cut to the range asked for, or the lines of an ICES file."""
    if isinstance(source, pd.Series):
        source = source.to_frame(what if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return grid_of_frame(source, Reading(what, TableFile(what)))
    if not isinstance(source, str | os.PathLike | TableFile):
        raise InputError(
            f"{what} must be a path, a TableFile, a DataFrame or a Series; "
            f"got {type(source).__name__}."
        )
    options = source if isinstance(source, TableFile) else TableFile(source)
    path = Path(options.path)
    data, digest = read_bytes(path, what)
    reading = Reading(path.name, options, digest)
    if is_workbook(data):
        grid = grid_of_workbook(data, reading)
    else:
        reading.refuse_options("a text file has no sheets", "sheet")
        data = _text(data, reading)
        if data[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"%pdf")):
            raise reading.error("this is a web page or a document. Save its table as CSV or xlsx.")
        if ices := recognise(data, reading):
            return ices
        grid = grid_of_text(data, reading)
    if options.title is not None:
        reading.name += f", table {options.title}"
    if options.cells is None:
        return grid
    rows, columns = cell_range(options.cells)
    _note_cut(grid, rows, columns)
    inside = _within(grid, rows.start, rows.stop, columns.start, columns.stop)
    if count := int(np.count_nonzero(grid.codes) - np.count_nonzero(inside.codes)):
        reason = Message(
            "The {count:,} cells outside the range {cells} are no part of this table.",
            count=count,
            cells=options.cells,
        )
        reading.note("unused", reason, outside=[options.cells])
    return inside


def is_lowestoft_survey(path: str | os.PathLike[str]) -> bool:
    """Say whether a file is an ICES tuning file, by its content. One that cannot be read is not."""
    try:
        if Path(path).stat().st_size > limits.LOWESTOFT_BYTES.most:
            return False
        reading = Reading(Path(path).name, TableFile(path))
        ices = recognise(_text(read_bytes(Path(path), "The file")[0], reading), reading)
    except (InputError, OSError):
        return False
    return ices is not None and ices.is_survey


def _text(data: bytes, reading: Reading) -> bytes:
    try:
        return as_utf8(data, reading.name, reading.options.encoding)
    except InputError:
        if reading.options.encoding is not None or recognise(data, reading) is None:
            raise
    # Only the title and the names of fleets are at stake, and ICES files are Western.
    reading.note("assumed", Message("The text is taken as Western European (cp1252)."))
    return as_utf8(data, reading.name, "cp1252")


def _within(grid: Grid, top: int, bottom: int, left: int, right: int) -> Grid:
    return grid.take((grid.rows >= top) & (grid.rows < bottom), slice(left, right))


def _note_cut(grid: Grid, rows: range, columns: range) -> None:
    """Warn if the range stops short of a year, as it does once a table has been updated."""
    right = _within(grid, rows.start, rows.stop, columns.stop - 1, columns.stop + 1)
    below = _within(grid, rows.stop - 1, rows.stop + 1, columns.start, columns.start + 1)
    for pair in (pair for pair in (*right.cells()[:3], *below.cells().T) if len(pair) == 2):
        last, following = map(parse_year, pair)
        if last is not None and following == last + 1:
            grid.reading.warn(
                "unused",
                Message(
                    "The range {cells} ends at {last}, but the table goes on to {following}. "
                    "Widen it if that year belongs in the assessment.",
                    cells=grid.reading.options.cells,
                    last=last,
                    following=following,
                ),
                year=[following],
            )
            return

"""The readers that every model uses."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.messages import Message
from pysnowcrab.io.blocks import find_series, undated_series
from pysnowcrab.io.grid import Grid, counts_rows
from pysnowcrab.io.labels import as_text, stated_unit
from pysnowcrab.io.layout import AGE, YEAR, Axis, find_header, keyed_table
from pysnowcrab.io.load import load
from pysnowcrab.io.lowestoft import Fleet, Lowestoft
from pysnowcrab.io.matrices import at_age_table, checked, named_table, one_series
from pysnowcrab.io.records import find_columns, header_row, record_rows, records_table
from pysnowcrab.io.sections import pick_table
from pysnowcrab.io.series import SeriesSet
from pysnowcrab.io.source import LABELLING, TableFile, TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.io.understood import understand
from pysnowcrab.io.vocabulary import Names

_INDEX_AS_AGES = Message(
    "The index 0, 1, 2, ... is taken as the ages. Confirm it with rename_axis('age')."
)


def read_by_year(
    source: TableSource,
    *,
    what: str,
    columns: Sequence[str] | None = None,
    aliases: Mapping[str, str] | None = None,
    optional: Iterable[str] = (),
    only: str | None = None,
) -> Table:
    """Read named series by year, whether the years run across or down, wide or long.

    Parameters
    ----------
    source
        The table.
    what
        What it stands for, in messages.
    columns
        The names to expect. Any other is an error, and so is the lack of one not in `optional`.
    aliases
        Other names, each with the expected name that it stands for.
    optional
        Names that may be absent.
    only
        The one series to read, so that faults and footnotes in the others do not count. If no
        series has this name, all are read.

    Returns
    -------
    Table
        Years in order, by float columns; NaN where a value is missing.
    """
    loaded = load(source, what)
    if isinstance(loaded, Lowestoft):
        if columns is not None and len(columns) > 1:
            raise loaded.reading.error(f"a Lowestoft file cannot hold the series of {what}.")
        return loaded.by_year(columns[0] if columns else only or what)
    found = _series(loaded, YEAR)
    if only is not None:
        found = one_series(found, only)
    return named_table(found, what, columns, aliases, tuple(optional))


def read_by_age(
    source: TableSource,
    *,
    what: str,
    columns: Sequence[str] | None = None,
    aliases: Mapping[str, str] | None = None,
    optional: Iterable[str] = (),
) -> Table:
    """Read named quantities by age. The parameters are those of `read_by_year`."""
    grid = _cells(source, what)
    if (
        isinstance(source, pd.DataFrame | pd.Series)
        and counts_rows(source.index)
        and (not grid.codes.size or find_header(grid, AGE) is None)
    ):
        grid = _cells(source.rename_axis("age"), what)
        grid.reading.warn("assumed", _INDEX_AS_AGES)
    return named_table(_series(grid, AGE), what, columns, aliases, tuple(optional))


def read_at_age(source: TableSource, *, what: str, ages: Sequence[int] | None = None) -> Table:
    """Read one quantity as ages by years, both in order.

    `ages` labels the rows of a matrix that has no column of ages; a table's own ages are kept.
    """
    loaded = load(source, what)
    if isinstance(loaded, Lowestoft):
        return loaded.at_age()
    found = _series(loaded, YEAR)
    if (
        ages is None
        and not any(each.name for each in found.series)
        and loaded.reading.digest is None
    ):
        ages = range(len(found.series))
        loaded.reading.warn("assumed", _INDEX_AS_AGES)
    return at_age_table(found, None if ages is None else list(ages))


def read_records(
    source: TableSource,
    *,
    what: str,
    columns: Mapping[str, str],
    optional: Iterable[str] = (),
    aliases: Mapping[str, str] | None = None,
) -> Table:
    """Read one row for each record, and only the columns asked for.

    Parameters
    ----------
    source, what, optional, aliases
        As for `read_by_year`.
    columns
        The kind of each column: "number"; "integer" or "year" (int64, or float where some are
        missing); "text"; "sex" ("male" or "female"); "flag" (1.0 or 0.0).

    Returns
    -------
    Table
        Rows numbered from zero. Missing cells are NaN, or None among text.
    """
    grid = _cells(source, what)
    layout = () if grid.reading.options.layout == "long" else ("layout",)
    grid.reading.refuse_options("this is no table by year or age", "scale", *layout, *LABELLING)
    names, optional = Names(columns, aliases), set(optional)
    grid = pick_table(grid, lambda part: header_row(part, names) is not None)
    top, found = find_columns(grid, names, [name for name in columns if name not in optional])
    texts = [at for name, at in found.items() if columns[name] == "text"]
    body = record_rows(grid, top, sorted({0, *found.values()}), texts)
    return records_table(grid, top, body, found, columns)


def read_lowestoft_indices(source: TableSource) -> list[Fleet]:
    """Read the fleets of an ICES survey file."""
    loaded = load(source, "The indices")
    if not (isinstance(loaded, Lowestoft) and loaded.is_survey):
        raise loaded.reading.error(
            "this is no Lowestoft survey file, which has a title, a count of fleets, and for "
            "each fleet its name, years, timing, ages and rows."
        )
    return loaded.fleets()


def read_units(source: TableFile) -> set[str]:
    """Return the units that a table by year or age states in its titles, headings and notes."""
    loaded = load(source, "The table")
    if isinstance(loaded, Lowestoft):
        return set()
    grid = keyed_table(loaded, YEAR, AGE)[0]
    return {unit for cell in grid.values[grid.used(grid.codes)] if (unit := stated_unit(cell))}


def read_table(source: TableSource, **options: Any) -> pd.DataFrame:
    """Return any table as it is understood.

    Parameters
    ----------
    source
        A path, a `TableFile`, a DataFrame or a Series.
    **options
        Those of `TableFile`, such as ``sheet`` and ``title``, to go with a path.

    Returns
    -------
    pandas.DataFrame
        Ages by years (a marked plus group keeps its ``+``), series by year, quantities by age,
        or else the rows as they are. ``attrs["notes"]`` lists what was left out or assumed.
    """
    if options:
        for option in options:
            require_choice("read_table", option, list(TableFile.__dataclass_fields__)[1:])
        if isinstance(source, pd.DataFrame | pd.Series):
            raise InputError(f"The option {next(iter(options))} is for files, not for DataFrames.")
        source = (
            replace(source, **options)
            if isinstance(source, TableFile)
            else TableFile(source, **options)
        )
    table = understand(load(source, "The table"))
    frame = table.frame
    if table.plus_group:
        frame = frame.rename(index={frame.index[-1]: f"{frame.index[-1]}+"})
    frame.attrs["notes"] = list(map(str, table.notes))
    return frame


def _cells(source: TableSource, what: str) -> Grid:
    loaded = load(source, what)
    if isinstance(loaded, Lowestoft):
        raise loaded.reading.error(
            f"a Lowestoft file cannot hold {what}. Give a CSV or a workbook."
        )
    return loaded


def _series(grid: Grid, axis: Axis) -> SeriesSet:
    grid, header = keyed_table(grid, axis)
    if (first_year := grid.reading.options.first_year) is not None and axis is YEAR:
        return checked(undated_series(grid, first_year))
    grid.reading.refuse_options("a table by age is needed here", "first_year")
    if header is None:
        seen = ", ".join(repr(as_text(cell)[:30]) for cell in grid.filled(0)[:6])
        raise grid.reading.error(
            f"no {axis.name}s with values were found; the first row has {seen}. Head a column "
            f"{axis.name!r}, or put {axis.name}s in the header, written like {axis.examples}."
            + (" For a bare block of numbers, set first_year." if axis is YEAR else "")
        )
    return checked(find_series(grid, header))

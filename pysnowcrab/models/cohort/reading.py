"""Reads each of a crab stock's tables, and refuses what the model cannot take."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from pysnowcrab.core.errors import InputError
from pysnowcrab.io.grid import Grid
from pysnowcrab.io.load import load
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.sections import TOP_ROWS
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.models.cohort.entries import EFFORT
from pysnowcrab.models.cohort.stages import (
    CPUE_SERIES,
    FISHERIES,
    LANDINGS,
    SOFT_FISHERIES,
    SUBTRACTED_FISHERIES,
    SURVEY_SERIES,
)
from pysnowcrab.stock.assumptions import checked_years

FEWEST_YEARS = 4
_SIZE = re.compile(
    r"width|size|length|carapace|甲幅|(?<![a-z])(cw|mm)(?![a-z])|^\D*\d{2,3} ?[-_~] ?\d{2,3}$", re.I
)
_INSTAR = re.compile(r"instar|齢|male.(8|9|1[0-3]).[a-z]", re.I)


def _by_instar(
    source: TableSource, what: str, columns: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    """Read series by instar, and tell a table by size class what it needs."""
    try:
        return read_by_year(source, what=what, columns=columns, optional=optional)
    except InputError:
        grid = load(source, what)
        if not isinstance(grid, Grid):
            raise
        texts = [cell for cell in grid.cells(slice(TOP_ROWS)).ravel() if isinstance(cell, str)]
        sizes = [text for text in texts if _SIZE.search(text)]
        if not sizes or any(map(_INSTAR.search, texts)):
            raise
    raise grid.reading.error(
        f"{sizes[0]!r} shows that the {what} is by size class, but the cohort model needs it by "
        f"instar, in series such as {columns[-1]}. Turn measured crabs into instars with "
        "`pysnowcrab decompose` or [data.widths], or fit the size classes with the "
        'size-structured model, model = "size".'
    )


def checked_closures(closed_years: Iterable[int], catch: Table) -> tuple[int, ...]:
    """Return the declared closures, which must be years without any catch."""
    listed = list(closed_years) if isinstance(closed_years, Iterable) else [closed_years]
    years: Any = checked_years("closed_years", listed) if listed else ()
    for year in years:
        if year not in catch.frame.index or (catch.frame.loc[year] > 0).any():
            raise InputError(
                f"closed_years lists {year}, but {catch.name} has no row of zeros for it. "
                "Correct one of the two."
            )
    return years


def _require_not_negative(table: Table) -> None:
    table.require(~(table.frame < 0), "the value is negative", "Correct it, or leave it blank.")


def _require_loggable(table: Table, columns: list[str]) -> None:
    _require_not_negative(table)
    table.require(
        table.frame[columns] != 0,
        "the value is zero, but the series is lognormal",
        "Leave the cell blank to treat it as missing, or give a small positive value.",
    )


def read_catch(source: TableSource) -> Table:
    """Read the catch in numbers, whose years are those of the assessment."""
    table = _by_instar(source, "catch", list(FISHERIES), SOFT_FISHERIES)
    years = table.frame.index
    if len(years) < FEWEST_YEARS:
        raise InputError(
            f"{table.name} has {len(years)} years; the cohort model needs at least {FEWEST_YEARS}."
        )
    if gaps := sorted(set(range(years[0], years[-1])) - set(years)):
        raise InputError(
            f"{table.name} has no row for {', '.join(map(str, gaps[:10]))}. The catch needs "
            f"every year from {years[0]} to {years[-1]}; write 0 for a year without fishing."
        )
    _require_not_negative(table)
    table.require(
        table.frame[list(SUBTRACTED_FISHERIES)].notna(),
        "the catch is missing",
        "Give the catch, or 0 if there was none. Only the soft-shell catch may be blank.",
    )
    return table


def _require_catch_years(table: Table, catch: Table) -> None:
    years = catch.frame.index
    filled = table.frame.dropna(how="all").index
    if len(extra := filled.difference(years)):
        raise InputError(
            f"{table.name} has values for {', '.join(map(str, extra[:10]))}, but {catch.name} "
            f"covers {years[0]} to {years[-1]}. Add the catch of those years, or remove them. "
            "A survey belongs to the year in which the season before it opened."
        )


def read_survey(source: TableSource, catch: Table) -> Table:
    """Read the survey's 12 series."""
    table = _by_instar(source, "survey", list(SURVEY_SERIES))
    _require_catch_years(table, catch)
    _require_loggable(table, list(SURVEY_SERIES))
    return table


def read_landings(source: TableSource, catch: Table) -> Table:
    """Read the landings in tonnes."""
    table = read_by_year(source, what="catch in tonnes", columns=list(LANDINGS))
    _require_catch_years(table, catch)
    _require_not_negative(table)
    return table


def read_standard_errors(source: TableSource, survey: Table) -> Table:
    """Read the survey's standard errors."""
    series = list(SURVEY_SERIES)
    table = read_by_year(source, what="survey standard errors", columns=series, optional=series)
    if len(extra := table.frame.dropna(how="all").index.difference(survey.frame.index)):
        raise InputError(
            f"{table.name} has standard errors for {extra[0]}, which {survey.name} lacks. "
            "Give both tables the same years."
        )
    _require_not_negative(table)
    return table


def read_cpue(source: TableSource) -> Table:
    """Read the CPUE of each sex."""
    table = read_by_year(source, what="CPUE", columns=[*CPUE_SERIES, *EFFORT], optional=EFFORT)
    _require_loggable(table, list(CPUE_SERIES))
    return table

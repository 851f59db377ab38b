"""Reads the tows of a trawl survey and its strata, and checks one against the other."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from pysnowcrab.core.errors import InputError, require_number, suggest
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.survey.entries import listed, noted, row_numbers
from pysnowcrab.survey.export import Export, read_dates
from pysnowcrab.survey.rows import Rows, how_to_name, read_rows, spelled_as

WHOLE_SURVEY = "all"
# Thousands in this area are crabs per km2, so a table without areas still reads as something.
NOMINAL_AREA_KM2 = 1000.0

TOW_ALIASES = {"haul": "tow", "曳網": "tow", "曳網番号": "tow", "定点": "tow"}
DATE_ALIASES = dict.fromkeys(["年月日", "日付", "調査日"], "date")
_STRATUM_ALIASES = {"層": "stratum"}
_SWEPT = {"swept_area_km2": 1.0, "swept_area_m2": 1e-6}
# No trawl sweeps more or less than this in one tow; beyond it the unit is wrong.
_SWEPT_KM2_RANGE = (1e-6, 50.0)
# The columns of tows and strata that may be given other headings.
SURVEY_COLUMNS = ("year", "date", "tow", "valid", "stratum", *_SWEPT, "area_km2")


@dataclass(frozen=True, eq=False)
class Tows:
    """The valid tows, those that were marked as failed, and the entries made in reading them."""

    rows: Rows
    invalid: pd.DataFrame
    ledger: Ledger


def read_tows(
    source: TableSource,
    columns: Mapping[str, str],
    export: Export,
    *,
    optional: Iterable[str] = (),
    stratified: bool,
    swept: bool = True,
) -> Tows:
    """Read `columns`, with the year, the stratum and, if `swept`, the swept area in km2.

    The result has a date only where that is needed to give the year or to tell tows apart.
    """
    wanted = {"year": "year", **({"stratum": "text"} if stratified else {}), **columns}
    wanted |= dict.fromkeys(_SWEPT if swept else (), "number") | {"date": "text", "valid": "text"}
    rows = read_rows(
        source,
        "tows",
        wanted,
        optional=[*optional, *_SWEPT, "year", "date", "valid"],
        aliases={**TOW_ALIASES, **DATE_ALIASES, **_STRATUM_ALIASES, "曳網面積": "swept_area_m2"},
        headings=export.headings,
    )
    valid, name = export.is_valid(rows.table), rows.table.name
    if not valid.any():
        raise InputError(f"{name}: no tow is valid. Check the column 'valid', and valid_codes.")
    rows, ledger = _dated(rows, valid)
    years = rows.table.frame["year"]
    if not valid.all():
        failed = row_numbers(rows.table, ~valid)
        reason = Message(
            "Left out as not valid: {count:,} of the tows (rows {rows}).",
            count=len(failed),
            rows=listed(failed),
        )
        ledger += noted(name, "unused", reason, row=failed)
    if lost := sorted(set(years.dropna().astype(int)) - set(years[valid])):
        reason = Message("No tow of {years} is valid, so there is no total.", years=listed(lost))
        ledger += noted(name, "unused", reason, doubtful=True, year=lost)
    invalid, rows, years = rows.table.frame[~valid], rows.where(valid), years[valid]
    rows.table.require(years.notna(), "the year is missing", "Give every tow its year.")
    limits.require_within(limits.YEARS, years.max() - years.min(), name)
    rows = rows.assign(year=years.astype("int64"))
    if swept:
        rows = rows.assign(swept_area_km2=_swept_area_km2(rows.table))
    return Tows(rows, invalid, ledger)


def _dated(rows: Rows, valid: pd.Series) -> tuple[Rows, Ledger]:
    """Read the dates where they are needed, and take the years from them if there are none."""
    frame, name = rows.table.frame, rows.table.name
    if "year" not in frame and "date" not in frame:
        raise InputError(f"{name}: there is no column 'year' or 'date'. {how_to_name('year')}")
    if "year" in frame:
        repeated = "tow" in frame and frame.duplicated(["year", "tow"]).any()
        if "date" not in frame or not (repeated or "date" in rows.renamed):
            return rows.set_aside("date"), Ledger()
        return rows.assign(date=read_dates(rows.table)), Ledger()
    dates = read_dates(rows.table)
    years, months = dates.str[:4].astype("int64"), dates.str[4:8]
    ledger = noted(
        name, "used", Message("The year is the calendar year of the date."), column=["date"]
    )
    if cut := sorted(set(years[months == "-12-"]) & set(years[months == "-01-"] - 1)):
        reason = Message(
            "Tows of December {years} and of the January after are put in different years. Add a "
            "year column if they are one survey.",
            years=listed(cut),
        )
        ledger += noted(name, "assumed", reason, doubtful=True, column=["date"])
    return rows.assign(date=dates, year=years), ledger


def _swept_area_km2(table: Table) -> pd.Series:
    given = [name for name in _SWEPT if name in table.frame]
    if len(given) != 1:
        raise InputError(
            f"{table.name} needs one column of swept areas, named swept_area_m2 or "
            f"swept_area_km2; it has {'both' if given else 'neither'}."
            + ("" if given else f" {how_to_name('swept_area_m2')}")
        )
    swept = table.frame[given[0]]
    table.require(
        swept > 0,
        "the swept area must be above zero",
        "Give the area that the tow swept, or remove a failed tow and its catch.",
    )
    swept = swept * _SWEPT[given[0]]
    table.require(
        swept.between(*_SWEPT_KM2_RANGE),
        "no tow sweeps such an area",
        "Put square metres in swept_area_m2, or square kilometres in swept_area_km2.",
    )
    return swept


def read_strata(
    source: TableSource | None, tows: Table, survey_area_km2: float | None, export: Export
) -> tuple[pd.Series, pd.Series | str, Rows | None]:
    """Return the area of each stratum in km2, each tow's stratum, and the table if there is one."""
    if source is None:
        area = NOMINAL_AREA_KM2 if survey_area_km2 is None else survey_area_km2
        require_number("survey_area_km2", area, above=0)
        return pd.Series({WHOLE_SURVEY: float(area)}), WHOLE_SURVEY, None
    if survey_area_km2 is not None:
        raise InputError("Give strata or survey_area_km2, not both: the strata hold the areas.")
    rows = read_rows(
        source,
        "strata",
        {"stratum": "text", "area_km2": "number"},
        aliases={**_STRATUM_ALIASES, "面積": "area_km2"},
        headings=export.headings,
    )
    table = rows.table
    names, areas = table.frame["stratum"], table.frame["area_km2"]
    table.require(names.notna(), "the stratum has no name", "Name it, or remove the row.")
    table.require(~names.duplicated(), "the stratum is listed twice", "Keep one row for it.")
    table.require(areas > 0, "the area must be above zero", "Give it in square kilometres.")
    used = spelled_as(tows.frame["stratum"], names)
    unknown = used[~used.isin(names)].dropna()
    hint = suggest(unknown.iloc[0], names) if len(unknown) else ""
    tows.require(
        used.isin(names),
        f"the tow is in no stratum of {table.name}",
        f"{hint if hint.startswith('Did') else ''} Give the tow one of those strata, or add "
        "its stratum and area there.".strip(),
    )
    return pd.Series(areas.to_numpy(), index=names.to_numpy()), used, rows

"""Reads the tows of a trawl survey and its strata, and checks one against the other."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_number, suggest
from pysnowcrab.io import limits
from pysnowcrab.io.read import read_records
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table

WHOLE_SURVEY = "all"
# Thousands in this area are crabs per km2, so a table without areas still reads as something.
NOMINAL_AREA_KM2 = 1000.0

TOW_ALIASES = {"haul": "tow", "曳網": "tow", "曳網番号": "tow", "定点": "tow"}
_STRATUM_ALIASES = {"層": "stratum"}
_SWEPT = {"swept_area_km2": 1.0, "swept_area_m2": 1e-6}
# No trawl sweeps more or less than this in one tow; beyond it the unit is wrong.
_SWEPT_KM2_RANGE = (1e-6, 50.0)


def read_tows(
    source: TableSource,
    columns: Mapping[str, str],
    *,
    optional: Iterable[str] = (),
    stratified: bool,
    swept: bool = True,
) -> Table:
    """Read `columns`, with the year, the stratum and, if `swept`, the swept area in km2."""
    wanted = {"year": "year", **({"stratum": "text"} if stratified else {}), **columns}
    table = read_records(
        source,
        what="tows",
        columns=wanted | dict.fromkeys(_SWEPT if swept else (), "number"),
        optional=[*optional, *_SWEPT],
        aliases={**TOW_ALIASES, **_STRATUM_ALIASES, "曳網面積": "swept_area_m2"},
    )
    frame = table.frame
    table.require(frame["year"].notna(), "the year is missing", "Give every tow its year.")
    limits.require_within(limits.YEARS, frame["year"].max() - frame["year"].min(), table.name)
    added = {} if stratified or "stratum" in frame else {"stratum": WHOLE_SURVEY}
    if not swept:
        return _with(table, added)
    return _with(table, {**added, "swept_area_km2": _swept_area_km2(table)})


def _with(table: Table, columns: Mapping[str, object]) -> Table:
    """Add columns that have no cells in the file, and keep the places of those that have."""
    frame = table.frame.assign(**columns)
    if table.origin is None:
        return replace(table, frame=frame)
    extra = ((0, 0), (0, frame.shape[1] - table.frame.shape[1]))
    rows, places = (
        np.pad(np.broadcast_to(each, table.frame.shape), extra, constant_values=-1)
        for each in table.origin
    )
    return replace(table, frame=frame, origin=(rows, places))


def _swept_area_km2(table: Table) -> pd.Series:
    given = [name for name in _SWEPT if name in table.frame]
    if len(given) != 1:
        raise InputError(
            f"{table.name} needs one column of swept areas, named swept_area_m2 or "
            f"swept_area_km2; it has {'both' if given else 'neither'}."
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
    source: TableSource | None, tows: Table, survey_area_km2: float | None
) -> tuple[pd.Series, Table | None]:
    """Return the area of each stratum in km2, and the table if there was one."""
    if source is None:
        area = NOMINAL_AREA_KM2 if survey_area_km2 is None else survey_area_km2
        require_number("survey_area_km2", area, above=0)
        return pd.Series({WHOLE_SURVEY: float(area)}), None
    if survey_area_km2 is not None:
        raise InputError("Give strata or survey_area_km2, not both: the strata hold the areas.")
    table = read_records(
        source,
        what="strata",
        columns={"stratum": "text", "area_km2": "number"},
        aliases={**_STRATUM_ALIASES, "面積": "area_km2"},
    )
    names, areas = table.frame["stratum"], table.frame["area_km2"]
    table.require(names.notna(), "the stratum has no name", "Name it, or remove the row.")
    table.require(~names.duplicated(), "the stratum is listed twice", "Keep one row for it.")
    table.require(areas > 0, "the area must be above zero", "Give it in square kilometres.")
    used = tows.frame["stratum"]
    unknown = used[~used.isin(names)].dropna()
    hint = suggest(unknown.iloc[0], names) if len(unknown) else ""
    tows.require(
        used.isin(names),
        f"the tow is in no stratum of {table.name}",
        f"{hint if hint.startswith('Did') else ''} Give the tow one of those strata, or add "
        "its stratum and area there.".strip(),
    )
    return pd.Series(areas.to_numpy(), index=names.to_numpy()), table

"""Reads the measured crabs, matches them to their tows, and counts those that cannot be used."""

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Ledger, Use
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.survey.entries import listed, noted, row_numbers
from pysnowcrab.survey.export import Export, read_dates
from pysnowcrab.survey.overlooked import account_for
from pysnowcrab.survey.rows import Rows, how_to_name, read_rows, spelled_as
from pysnowcrab.survey.tows import DATE_ALIASES, TOW_ALIASES, Tows

_WIDTH = "carapace_width_mm"
_COLUMNS = {"year": "year", "tow": "text", "sex": "text", _WIDTH: "number", "mature": "flag"}
# The last two are read only so that they cannot be passed over.
_WEIGHTS = ("raising_factor", "sampled_fraction", "count")
CRAB_COLUMNS = (*_COLUMNS, "raising_factor")
_ALIASES = {
    **TOW_ALIASES,
    **DATE_ALIASES,
    **dict.fromkeys(["width_mm", "carapace_width", "甲幅"], _WIDTH),
    **dict.fromkeys(["frequency", "個体数", "尾数"], "count"),
}
# No snow crab is 20 cm wide, and none is mature at 20 mm.
_LARGEST_IN_CM = 20


def read_crabs(
    source: TableSource, tows: Tows, export: Export
) -> tuple[Rows, pd.DataFrame, Ledger]:
    """Return the table, the crabs of valid tows that have a sex and a width, and its ledger."""
    tow_table = tows.rows.table
    dated = {"date": "text"} if "date" in tow_table.frame else {}
    rows = read_rows(
        source,
        "crabs",
        _COLUMNS | dated | dict.fromkeys(_WEIGHTS, "number"),
        optional=["year", "date", *_WEIGHTS],
        aliases=_ALIASES,
        headings=export.headings,
    )
    rows, found, ledger = _match_tows(rows, tows)
    table, given = rows.table, rows.table.frame
    tow = tow_table.frame.iloc[found].set_axis(given.index)
    crabs = given[[_WIDTH, "mature"]].assign(
        year=tow["year"], tow=tow_names(tow), sex=export.sex(table)
    )[["year", "tow", "sex", _WIDTH, "mature"]]
    _require_millimetres(table, crabs)
    _require_no_unused_weights(table, tow_table)
    usable, left_out = _usable(table, crabs, _raising(table, tow_table, tow))
    ledger += account_for(rows.set_aside("sampled_fraction")) + left_out
    if barren := sorted(set(tow_table.frame["year"]) - set(usable["year"])):
        reason = Message(
            "There are tows but no crabs in {years}, so the totals there are zero. Remove "
            "those tows if their crabs were not measured.",
            years=", ".join(map(str, barren)),
        )
        ledger += noted(table.name, "assumed", reason, doubtful=True, year=barren)
    return rows, usable, ledger


def tow_names(tows: pd.DataFrame) -> pd.Series:
    """Name the tows: with their date, where that is what tells them apart."""
    return tows["date"].astype(object) + " " + tows["tow"] if "date" in tows else tows["tow"]


def tow_positions(crabs: pd.DataFrame, tows: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Return the position of each crab's tow; -1 if there is none."""
    known, asked = (pd.MultiIndex.from_frame(each[keys].astype(object)) for each in (tows, crabs))
    return known.get_indexer(asked)


def _match_tows(rows: Rows, tows: Tows) -> tuple[Rows, np.ndarray, Ledger]:
    """Return the crabs of valid tows, the position of each one's tow, and entries on the rest."""
    known = tows.rows.table
    keys = [key for key in ("year", "date", "tow") if key in rows.table.frame]
    if "year" in keys:
        year = rows.table.frame["year"]
        rows.table.require(year.notna(), "the year is missing", "Give its tow's year.")
    if "date" in keys:
        rows = rows.assign(date=read_dates(rows.table))
    period = "date" if "date" in known.frame else "year"
    known.require(
        ~known.frame.duplicated(keys).rename("tow"),
        f"the name is used {'on several days' if period == 'date' else 'in several years'}",
        f"Add a {period} column to {rows.table.name}. {how_to_name(period)}",
    )
    names = pd.concat([known.frame["tow"], tows.invalid["tow"]])
    rows = rows.assign(tow=spelled_as(rows.table.frame["tow"], names))
    crabs, ledger = rows.table, Ledger()
    found = tow_positions(crabs.frame, known.frame, keys)
    failed = tow_positions(crabs.frame, tows.invalid.drop_duplicates(keys), keys) >= 0
    crabs.require(
        pd.Series((found >= 0) | failed, name="tow"),
        f"the crab's {' and '.join(keys)} match no row of {known.name}",
        "Add the tow there, correct its name, or remove the crabs of an invalid tow.",
    )
    if either := row_numbers(crabs, failed & (found >= 0)):
        reason = Message(
            "{count:,} crabs (rows {rows}) have the name of both a valid and an invalid tow, and "
            "are given to the valid one.",
            count=len(either),
            rows=listed(either),
        )
        ledger += noted(crabs.name, "assumed", reason, doubtful=True, row=either)
    if dropped := row_numbers(crabs, found < 0):
        reason = Message(
            "Left out with their invalid tows: {count:,} of the crabs (rows {rows}).",
            count=len(dropped),
            rows=listed(dropped),
        )
        ledger += noted(crabs.name, "unused", reason, row=dropped)
    return rows.where(pd.Series(found >= 0)), found[found >= 0], ledger


def _require_millimetres(table: Table, crabs: pd.DataFrame) -> None:
    width = crabs[_WIDTH]
    table.require(~(width <= 0), "the width must be above zero", "Correct it, or leave it blank.")
    small = (width < _LARGEST_IN_CM).astype(float).where(width.notna())
    year, sex = crabs["year"], crabs["sex"].fillna("")
    in_cm = pd.Series(False, crabs.index)
    for keys in ([year], [year, sex]):
        together = small.groupby(keys)
        in_cm |= (together.transform("mean") > 0.99) & (together.transform("count") >= 20)
    # Small crabs alone could be a nursery, but not if they are mature.
    catch = [year, crabs["tow"]]
    adults = ((crabs["mature"] == 1) & (small == 1)).groupby(catch).transform("sum")
    in_cm |= (small.groupby(catch).transform("mean") == 1) & (adults >= 3)
    table.require(
        ~(in_cm & (small == 1)).rename(_WIDTH),
        "these widths are evidently centimetres, as a whole tow, year or sex of a year is under "
        f"{_LARGEST_IN_CM}",
        "Multiply them by 10 to give millimetres.",
    )


def _require_no_unused_weights(crabs: Table, tows: Table) -> None:
    """Refuse a column that says a row is not one crab, where it would have no effect."""
    if "count" in crabs.frame:
        crabs.require(
            crabs.frame["count"].fillna(1) == 1,
            "each row must be one measured crab",
            "Repeat each row by its count, or rename the column if it is no count of crabs.",
        )
    if "sampled_fraction" in tows.frame or "raising_factor" in crabs.frame:
        return
    for name, wrong, right in (("sampled_fraction", crabs, tows), ("raising_factor", tows, crabs)):
        if name in wrong.frame:
            wrong.require(
                wrong.frame[name].fillna(1) == 1,
                f"a {name} here would not raise the catch",
                f"Move the column to {right.name}.",
            )


def _raising(table: Table, tows: Table, tow: pd.DataFrame) -> pd.Series:
    """Return how many caught crabs each row stands for. `tow` has each crab's row of `tows`."""
    raising = pd.Series(1.0, tow.index)
    if "raising_factor" in table.frame:
        raising = table.frame["raising_factor"].fillna(1.0)
        table.require(
            raising >= 1,
            "the raising factor is below 1",
            "Give the crabs caught for each one measured: 4 if a quarter were measured.",
        )
    if "sampled_fraction" not in tow:
        return raising
    table.require(
        ~((raising > 1) & (tow["sampled_fraction"] < 1)).rename("raising_factor"),
        f"the crab would be raised twice, as its tow has a sampled_fraction in {tows.name}",
        "Keep one of the two.",
    )
    return raising / tow["sampled_fraction"].fillna(1.0)


def _usable(table: Table, crabs: pd.DataFrame, raising: pd.Series) -> tuple[pd.DataFrame, Ledger]:
    """Return the crabs that have a sex and a width, and an entry on each kind that has not."""
    sexed, measured = crabs["sex"].notna(), crabs[_WIDTH].notna()
    catch = [crabs["year"], crabs["tow"], crabs["sex"].fillna("")]
    caught, covered = (r.groupby(catch).transform("sum") for r in (raising, raising * measured))
    if not (sexed & measured).any():
        raise InputError(f"{table.name} has no crab with both a sex and a width.")
    shared = sexed & ~measured & (covered > 0)
    kinds = {
        Message("have no sex, and are left out"): ~sexed,
        Message("have no width, and are shared out like the others of their tow and sex"): shared,
        Message("have no width, nor has any other of their tow and sex, and are left out"): (
            sexed & (covered == 0)
        ),
    }
    ledger = Ledger()
    for fate, found in kinds.items():
        if rows := row_numbers(table, found):
            reason = Message(
                "{count:,} crabs {fate}. The first: {place}.",
                count=len(rows),
                fate=fate,
                place=table.place(found.idxmax(), "tow"),
            )
            use: Use = "assumed" if found is shared else "unused"
            ledger += noted(table.name, use, reason, doubtful=True, row=rows)
    return crabs.assign(raising_factor=raising * caught / covered)[sexed & measured], ledger

"""Reads the measured crabs, matches them to their tows, and counts those that cannot be used."""

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_records
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.survey.tows import TOW_ALIASES

_WIDTH = "carapace_width_mm"
_COLUMNS = {"year": "year", "tow": "text", "sex": "sex", _WIDTH: "number", "mature": "flag"}
# The last two are read only so that they cannot be passed over.
_WEIGHTS = ("raising_factor", "sampled_fraction", "count")
_ALIASES = {
    **TOW_ALIASES,
    **dict.fromkeys(["width_mm", "carapace_width", "甲幅"], _WIDTH),
    **dict.fromkeys(["frequency", "個体数", "尾数"], "count"),
}
# No snow crab is 20 cm wide, and none is mature at 20 mm.
_LARGEST_IN_CM = 20


def read_crabs(source: TableSource, tows: Table) -> tuple[Table, pd.DataFrame, list[Message]]:
    """Return the table, the crabs that have a sex and a width, and notes on what is missing."""
    table = read_records(
        source,
        what="crabs",
        columns=_COLUMNS | dict.fromkeys(_WEIGHTS, "number"),
        optional=["year", *_WEIGHTS],
        aliases=_ALIASES,
    )
    given = table.frame
    tow = tows.frame.iloc[_match_tows(table, tows)].set_axis(given.index)
    crabs = pd.concat([tow[["year", "tow"]], given[["sex", _WIDTH, "mature"]]], axis=1)
    _require_millimetres(table, crabs)
    _require_no_unused_weights(table, tows)
    usable, notes = _usable(table, crabs, _raising(table, tows, tow))
    if barren := sorted(set(tows.frame["year"]) - set(usable["year"])):
        notes.append(
            Message(
                "There are tows but no crabs in {years}, so the totals there are zero. Remove "
                "those tows if their crabs were not measured.",
                years=", ".join(map(str, barren)),
            )
        )
    return table, usable, notes


def tow_positions(crabs: pd.DataFrame, tows: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Return the position of each crab's tow; -1 if there is none."""
    known, asked = (pd.MultiIndex.from_frame(each[keys].astype(object)) for each in (tows, crabs))
    return known.get_indexer(asked)


def _match_tows(crabs: Table, tows: Table) -> np.ndarray:
    keys = ["year", "tow"] if "year" in crabs.frame else ["tow"]
    if "year" in crabs.frame:
        crabs.require(crabs.frame["year"].notna(), "the year is missing", "Give its tow's year.")
    else:
        tows.require(
            ~tows.frame["tow"].duplicated(),
            "the name is used in several years",
            f"Add a year column to {crabs.name}.",
        )
    found = tow_positions(crabs.frame, tows.frame, keys)
    crabs.require(
        pd.Series(found >= 0, name="tow"),
        f"the crab's {' and '.join(keys)} match no row of {tows.name}",
        "Add the tow there, correct its name, or remove the crabs of an invalid tow.",
    )
    return found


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


def _usable(
    table: Table, crabs: pd.DataFrame, raising: pd.Series
) -> tuple[pd.DataFrame, list[Message]]:
    """Return the crabs that have a sex and a width, and a sentence on each kind that has not."""
    sexed, measured = crabs["sex"].notna(), crabs[_WIDTH].notna()
    catch = [crabs["year"], crabs["tow"], crabs["sex"].fillna("")]
    caught, covered = (r.groupby(catch).transform("sum") for r in (raising, raising * measured))
    if not (sexed & measured).any():
        raise InputError(f"{table.name} has no crab with both a sex and a width.")
    kinds = {
        Message("have no sex, and are left out"): ~sexed,
        Message("have no width, and are shared out like the others of their tow and sex"): (
            sexed & ~measured & (covered > 0)
        ),
        Message("have no width, nor has any other of their tow and sex, and are left out"): (
            sexed & (covered == 0)
        ),
    }
    notes = [
        Message(
            "{count:,} crabs {fate}. The first: {place}.",
            count=int(found.sum()),
            fate=fate,
            place=table.place(found.idxmax(), "tow"),
        )
        for fate, found in kinds.items()
        if found.any()
    ]
    return crabs.assign(raising_factor=raising * caught / covered)[sexed & measured], notes

"""Reads the tables by age and year, and aligns them with the catch by label."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import Entry, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_at_age, read_by_age
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table

FEWEST_YEARS = 3
FEWEST_AGES = 3

AtAge: TypeAlias = TableSource | float | Mapping[int, float | Mapping[int, float]]

_GRAMS = (1e9, "Give weights in grams.")
_FRACTION = (1.0, "Give a fraction; for percent, set the option scale to 0.01.")
# The largest value of each quantity, and what a larger one most likely means.
CEILINGS = {
    "weight": _GRAMS,
    "maturity": (1.0, "Give maturity as a fraction; for percent, set the option scale to 0.01."),
    "natural_mortality": (10.0, "Give M as an instantaneous rate per year."),
    "catch_weight": _GRAMS,
    "f_before_spawning": _FRACTION,
    "m_before_spawning": _FRACTION,
    "landed_fraction": _FRACTION,
    "landings_weight": _GRAMS,
    "discards_weight": _GRAMS,
    "first_half_fraction": _FRACTION,
}
# What an index in the year after the catch can need of that year.
OF_THE_STOCK = ("weight", "maturity", "natural_mortality", "f_before_spawning", "m_before_spawning")
# Where nothing was landed or discarded, nothing was weighed.
_MAY_BE_BLANK = ("landings_weight", "discards_weight")


@dataclass(frozen=True, eq=False)
class Beside:
    """A quantity in the cells of the catch and, if it is given, in the year after."""

    table: Table
    frame: pd.DataFrame
    by_year: bool
    entries: list[Entry]


def read_beside(
    source: AtAge, name: str, catch: Table, present: pd.DataFrame, plus_age: int | None
) -> Beside:
    """Read a quantity at the ages of the catch, or at those that it is being pooled to."""
    ceiling, fix = CEILINGS[name]
    ages, years = present.index, present.columns
    if isinstance(source, numbers.Number):
        require_number(name, source, at_least=0, at_most=ceiling)
        frame = pd.DataFrame(source, ages, years, dtype=float).where(present)
        used = Entry(name, "used", Message("{value:g} at every age, in every year.", value=source))
        return Beside(Table(frame, name), frame, False, [used])
    if isinstance(source, Mapping) and any(isinstance(each, Mapping) for each in source.values()):
        source = _by_periods(source, name, years)
    table, by_year = _read(source, name, list(ages))
    if plus_age is not None and table.frame.index.equals(ages[ages <= plus_age]):
        present = present.loc[:plus_age]
    elif not table.frame.index.equals(ages):
        raise InputError(
            f"{table.name} has ages {listed(list(table.frame.index))}, but {catch.name} has ages "
            f"{listed(list(ages))}. Give both the same ages."
        )
    if by_year and (lacking := list(years.difference(table.frame.columns))):
        raise InputError(
            f"{table.name} has no year {listed(lacking)}, which {catch.name} has. Add the "
            "missing years, or take them out of the catch."
        )
    values = table.frame[years] if by_year else table.frame
    needed = present.to_numpy() if by_year else present.to_numpy().any(axis=1, keepdims=True)
    if name not in _MAY_BE_BLANK:
        table.require(
            values.notna() | ~needed, "a value is missing", "Fill it in, say with a mean."
        )
    table.require(~(values < 0), "a value cannot be negative", "Correct it.")
    table.require(~(values > ceiling), f"a value cannot be above {ceiling:,.0f}", fix)
    frame = pd.DataFrame(np.where(present, values, np.nan), present.index, years)
    if not by_year:
        return Beside(table, frame, False, [])
    entries = _inside_the_plus_group(table, values.notna() & ~present)
    after = table.frame.get(years[-1] + 1)
    if after is not None:
        # A column of zeros or with blanks only holds the place of that year.
        if name in OF_THE_STOCK and after.between(0, ceiling).all() and after.any():
            frame[after.name] = after
        else:
            entries.append(unused_year_after(table.name, int(years[-1]) + 1))
    return Beside(table, frame, True, entries + outside(table.name, table.frame.columns, years))


def unused_year_after(source: str, year: int, **labels: tuple[int, ...]) -> Entry:
    """Return the entry for biology of the year after the catch that no index needs."""
    reason = Message(
        "{year} is past the last catch, and no index needs these values. A forecast takes its "
        "biology from its own settings.",
        year=year,
    )
    return Entry(source, "unused", reason, {**labels, "year": (year,)})


def outside(
    source: str, given: pd.Index, years: pd.Index, **labels: tuple[int | str, ...]
) -> list[Entry]:
    """Return the entry for any years before the catch, or more than one after it."""
    extra = tuple(given[(given < years[0]) | (given > years[-1] + 1)].tolist())
    reason = Message(
        "{count} years are left out, as the catch does not reach them: {years}.",
        count=len(extra),
        years=spans(extra),
    )
    return [Entry(source, "unused", reason, {**labels, "year": extra}, True)] if extra else []


def _inside_the_plus_group(table: Table, spare: pd.DataFrame) -> list[Entry]:
    """Return the entries for values at ages that the catch of their year does not tell apart."""
    entries = []
    for age, row in spare[spare.any(axis=1)].iterrows():
        years = tuple(row.index[row].tolist())
        reason = Message(
            "Age {age} is left out in {years}, when it was inside the plus group.",
            age=age,
            years=spans(years),
        )
        entries.append(Entry(table.name, "unused", reason, {"age": (int(age),), "year": years}))
    return entries


def _by_periods(given: Mapping, name: str, years: pd.Index) -> pd.DataFrame:
    """Spell out values by age, of which some are by the first year of each period."""
    rows = {}
    for age, each in given.items():
        starts = each if isinstance(each, Mapping) else {years[0]: each}
        for year in starts:
            require_number(f"A year of {name} at age {age}", year, at_most=years[-1], whole=True)
        if min(starts, default=years[-1]) > years[0]:
            raise InputError(f"{name} at age {age} has no value for {years[0]}. Start it there.")
        rows[age] = pd.Series(starts).sort_index().reindex(years, method="ffill")
    return pd.DataFrame(rows).T.rename_axis("age")


def _read(source: AtAge, name: str, ages: list[int]) -> tuple[Table, bool]:
    """Return a table by age, and whether it is by year too."""
    if isinstance(source, Mapping):
        source = pd.Series(source, name=name).rename_axis("age")
    if isinstance(source, pd.Series):
        return read_by_age(source, what=name), False
    try:
        return read_at_age(source, what=name, ages=ages), True
    except InputError as not_by_year:
        try:
            table = read_by_age(source, what=name)
        except InputError:
            raise not_by_year from None
        if table.frame.shape[1] > 1:
            raise
        return table, False


def listed(labels: list[int]) -> str:
    """List ages or years, with an unbroken run as its ends."""
    if len(labels) > 2 and labels[-1] - labels[0] == len(labels) - 1:
        return f"{labels[0]} to {labels[-1]}"
    return ", ".join(map(str, labels))

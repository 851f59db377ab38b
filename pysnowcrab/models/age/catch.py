"""Reads the catch at age, and settles what its years without any catch mean."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from pysnowcrab.core.errors import InputError, one_or_several, require_number
from pysnowcrab.core.ledger import Entry, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_at_age
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.models.age.tables import FEWEST_AGES, FEWEST_YEARS, listed


@dataclass(frozen=True, eq=False)
class Catch:
    """The catch in the years of the assessment, and what was assumed about it."""

    table: Table
    plus_group: bool
    closed_years: tuple[int, ...]
    entries: list[Entry]


def read_catch(source: TableSource, plus_group: bool | None, closed: Iterable[int]) -> Catch:
    """Return the catch at age, without any last years that are not yet known."""
    table = read_at_age(source, what="catch")
    table.require(~(table.frame < 0), "a catch cannot be negative", "Correct it.")
    if not (table.frame > 0).any(axis=None):
        raise InputError(f"{table.name} holds no catch above zero. Check the file.")
    frame, closed, entries = _with_closures(table, closed)
    for labels, name, fewest in (
        (frame.index, "age", FEWEST_AGES),
        (frame.columns, "year", FEWEST_YEARS),
    ):
        if len(labels) < fewest:
            raise InputError(f"{table.name} has {len(labels)} {name}s; {fewest} are the fewest.")
        if gaps := sorted(set(range(labels[0], labels[-1])) - set(labels)):
            raise InputError(
                f"{table.name} has no {name} {listed(gaps)}. Add every {name} from the first to "
                "the last, with 0 where nothing was caught."
            )
    plus_group = _has_plus_group(table, plus_group)
    return Catch(replace(table, frame=frame, origin=None), plus_group, closed, entries)


def _has_plus_group(table: Table, declared: bool | None) -> bool:
    oldest = table.frame.index[-1]
    if declared is None and table.plus_group is None:
        raise InputError(
            f"{table.name} does not say whether age {oldest} is a plus group. Set "
            f"plus_group to true or false, or label that age '{oldest}+'."
        )
    if declared not in (None, True, False):
        raise InputError(f"plus_group must be true or false; got {declared!r}.")
    if table.plus_group and declared is False:
        raise InputError(
            f"{table.name} marks age {oldest} as a plus group, but plus_group is false. "
            "Correct one of them."
        )
    return bool(table.plus_group or declared)


def _with_closures(
    table: Table, given: Iterable[int]
) -> tuple[pd.DataFrame, tuple[int, ...], list[Entry]]:
    """Return the catch, its closed years, and what became of each year without a catch."""
    frame, entries = table.frame.copy(), []
    fished, years = (frame > 0).any(), frame.columns
    for year in (declared := one_or_several(given)):
        require_number("Each of closed_years", year, whole=True)
        if year not in years:
            raise InputError(
                f"closed_years lists {year}, but {table.name} has the years {listed(list(years))}. "
                "Give each closed year a column of zeros."
            )
        if fished[year]:
            raise InputError(
                f"closed_years lists {year}, but {table.name} has a catch in that year. A year "
                "with a small catch is not closed: take it out of closed_years."
            )
    closed = tuple(sorted({int(year) for year in declared}))
    if closed:
        reason = Message("The fishery was closed in {years}, so F is 0.", years=spans(closed))
        entries.append(Entry(table.name, "used", reason, {"year": closed}))
    zeros = [int(y) for y in years[~fished & (frame == 0).any()] if y not in closed]
    end = max([years[fished][-1], *closed])
    if unknown := [year for year in zeros if year > end]:
        reason = Message(
            "The catch of {years} is all zeros, which is taken as not yet known, so the "
            "assessment ends in {last}. If the fishery was closed, list the year in closed_years.",
            years=spans(unknown),
            last=int(end),
        )
        labels = {"year": tuple(years[years > end].tolist())}
        entries.append(Entry(table.name, "unused", reason, labels, doubtful=True))
        frame = frame.loc[:, :end]
    if undeclared := tuple(year for year in zeros if year < end):
        reason = Message(
            "The catch of {years} is all zeros, which is taken as a closure with F = 0. Confirm "
            "it in closed_years, or leave an unknown catch blank.",
            years=spans(undeclared),
        )
        entries.append(Entry(table.name, "assumed", reason, {"year": undeclared}, doubtful=True))
    closed = tuple(sorted({*closed, *undeclared}))
    for year in closed:
        # Blanks that the year before has too may mark a younger plus group.
        before = frame.get(year - 1, frame.get(year + 1, frame[year]))
        frame[year] = frame[year].mask(before.notna()[::-1].cummax()[::-1], 0.0)
    return frame, closed, entries

"""Reads the catch, the biology and the indices together, into the fields of `AgeData`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Entry, Ledger, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import hashes_of
from pysnowcrab.models.age.biology import read_biology
from pysnowcrab.models.age.catch import read_catch
from pysnowcrab.models.age.fleets import FleetTracks
from pysnowcrab.models.age.index_reading import IndexReader, IndexSource
from pysnowcrab.models.age.indices import age_range
from pysnowcrab.models.age.plus_group import blank_old_ages, oldest_rows, require_plus_age, summed
from pysnowcrab.models.age.tables import AtAge


def read_fields(
    source: TableSource,
    sources: Mapping[str, AtAge],
    *,
    plus_group: bool | None,
    plus_age: int | None,
    closed_years: Iterable[int],
    mean_f_ages: tuple[int, int] | None,
    indices: Iterable[IndexSource] | IndexSource,
    fleet_tracks: Mapping[str, FleetTracks],
) -> tuple[dict[str, Any], list[Entry]]:
    """Return the fields, and the entries that the table reader has not already warned of."""
    declared = True if plus_group is None and plus_age is not None else plus_group
    given = read_catch(source, declared, closed_years)
    catch, entries = given.table, list(given.entries)
    if plus_age is not None:
        require_plus_age(plus_age, catch, plus_group)
        plus_age = int(plus_age)
        catch = replace(catch, frame=summed(catch.frame, plus_age))
        if len(pooled := given.table.frame.loc[plus_age:].index) > 1:
            reason = Message(
                "Ages {ages} are pooled. Their catches are added up, and the other tables are "
                "averaged, weighted by the catch.",
                ages=spans(pooled),
            )
            entries.append(Entry(catch.name, "assumed", reason, {"age": tuple(pooled.tolist())}))
    if given.plus_group:
        entries += blank_old_ages(catch)
    biology = read_biology(sources, given.table, given.plus_group, plus_age)
    ages, years = catch.frame.index.to_numpy(), catch.frame.columns
    shares = [frame for name, frame in biology.frames.items() if "before_spawning" in name]
    reader = IndexReader(
        youngest=int(ages[0]),
        oldest=pd.Series(ages[oldest_rows(catch.frame.to_numpy(), given.plus_group)], years),
        plus_group=given.plus_group,
        given_oldest=int(given.table.frame.index[-1]),
        has_spawning_time=any((frame > 0).any(axis=None) for frame in shares),
    )
    reader.read(indices, fleet_tracks)
    tables = {"catch": catch, **biology.tables}
    read = [entry for table in tables.values() for entry in table.ledger]
    fields = {
        "catch": catch.frame,
        **biology.frames,
        "plus_group": given.plus_group,
        "indices": reader.indices,
        "input_hashes": hashes_of([*tables.values(), *reader.tables]),
        "closed_years": given.closed_years,
        "mean_f_ages": checked_mean_f_ages(mean_f_ages, ages),
        "_next_year": biology.next_year,
        "_names": {name: table.name for name, table in tables.items()},
        "_index_sources": reader.sources,
        "_reading": Ledger((*read, *reader.reading())).reconciled(),
    }
    return fields, [*entries, *biology.entries, *reader.entries]


def checked_mean_f_ages(given: tuple[int, int] | None, ages: np.ndarray) -> tuple[int, int] | None:
    """Return the first and the last age of the summary F, if they are ages of the stock."""
    if given is None:
        return None
    first, last = age_range("mean_f_ages", given)
    if first < ages[0] or last > ages[-1]:
        raise InputError(
            f"mean_f_ages runs from {first} to {last}, but the stock has ages {ages[0]} to "
            f"{ages[-1]}. Give ages within those."
        )
    return first, last

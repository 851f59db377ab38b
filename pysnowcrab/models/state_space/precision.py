"""Known CVs and weights of observations: from tables to settings, and from settings to arrays."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import Entry, spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.read import read_at_age, read_by_year
from pysnowcrab.io.table import Table, hashes_of
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.state_space.layout import Layout
from pysnowcrab.models.state_space.settings import PRECISIONS, StateSpaceSettings

# A larger CV is a percentage.
_LIMITS: dict[str, dict[str, Any]] = {
    "observation_cv": {"at_least": 0, "at_most": 5},
    "observation_weights": {"above": 0},
}


def read_precisions(
    data: AgeData, settings: StateSpaceSettings
) -> tuple[AgeData, StateSpaceSettings]:
    """Return settings with values in place of tables, and data whose ledger has those tables."""
    layout, tables, entries = Layout(data, settings), [], []
    plain = {each.name: getattr(settings, each.name) for each in fields(settings)}
    for setting in (each for each in PRECISIONS if plain[each]):
        given, plain[setting] = plain[setting], {}
        for name, source in given.items():
            values = {name: source}
            if not isinstance(source, Real | Mapping):
                table, values, unused = _read(layout, setting, name, source)
                tables.append(table)
                entries += [*table.ledger, *unused]
            if twice := set(values) & set(plain[setting]):
                raise InputError(f"{setting} gives {min(twice)} twice. Remove one.")
            plain[setting] |= values
    if tables:
        hashes = {**data.input_hashes, **hashes_of(tables)}
        data = replace(data, input_hashes=hashes, _reading=data._reading + entries)
    return data, StateSpaceSettings(**plain)


def _read(
    layout: Layout, setting: str, name: str, source: Any
) -> tuple[Table, dict[str, dict[int, float]], list[Entry]]:
    """Read a table by year for one series, or one by age and year for several."""
    rows, what = layout.series_named(setting, name), f"{setting} of {name}"
    series = layout.given["series"].to_numpy()[rows].tolist()
    if name in series or isinstance(source, pd.Series):
        table = read_by_year(source, what=what)
        if name not in table.frame and table.frame.shape[1] > 1:
            raise InputError(f"{table.name} has several series, and none is called {name!r}.")
        column = name if name in table.frame else table.frame.columns[0]
        frame, dimension, taken = table.frame.T, "column", {name: column}
    else:
        table, ages = read_at_age(source, what=what), np.append(layout.data.ages, layout.index_ages)
        frame, dimension = table.frame, "age"
        taken = {n: age for n, age in zip(series, ages[rows], strict=True) if age in frame.index}
        if not taken:
            raise InputError(f"{table.name} has none of the ages of {name}. Check its labels.")
    spare = tuple(label for label in frame.index.tolist() if label not in taken.values())
    reason = Message("{labels} has no counterpart in {name}.", labels=spans(spare), name=name)
    unused = [Entry(table.name, "unused", reason, {dimension: spare}, dimension == "age")]
    values = {n: frame.loc[label].dropna().to_dict() for n, label in taken.items()}
    return table, values, unused if spare else []


def given_cells(layout: Layout, setting: str) -> np.ndarray:
    """Return the CVs or the weights by (series, year); NaN where none is given."""
    cells, taken = np.full(layout.given.shape, np.nan), set[int]()
    for name, given in (getattr(layout.settings, setting) or {}).items():
        rows = layout.series_named(setting, name)
        if taken & set(rows):
            raise InputError(f"{setting}: {name} overlaps another of its names. Remove one.")
        taken |= set(rows)
        by_year = given if isinstance(given, Mapping) else dict.fromkeys(layout.years, given)
        for year, value in by_year.items():
            require_number(f"{setting} of {name} in {year}", value, **_LIMITS[setting])
        cells[rows] = [by_year.get(year, np.nan) for year in layout.years]
    return cells


def precision_entries(layout: Layout) -> Iterator[Entry]:
    """Name the CVs and weights without an observation, and the gaps in a series of CVs."""
    seen = layout.observed.notnull().to_numpy()
    for setting in PRECISIONS:
        for name, given in (getattr(layout.settings, setting) or {}).items():
            if not isinstance(given, Mapping):
                continue
            years = set(layout.years[seen[layout.series_named(setting, name)].any(axis=0)].tolist())
            if spare := tuple(sorted(set(given) - years)):
                reason = Message(
                    "{name} has no fitted value in {years}.", name=name, years=spans(spare)
                )
                yield Entry(setting, "unused", reason, {"series": (name,), "year": spare})
            if setting == "observation_cv" and (lacking := tuple(sorted(years - set(given)))):
                reason = Message(
                    "{name} has no CV in {years}, so those values count as its most precise ones.",
                    name=name,
                    years=spans(lacking),
                )
                yield Entry(setting, "assumed", reason, {"series": (name,), "year": lacking}, True)

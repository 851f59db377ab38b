"""Reads the tables by age and year, and aligns them with the catch by label."""

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.io.read import read_at_age, read_by_age
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table

FEWEST_YEARS = 3
FEWEST_AGES = 3

AtAge: TypeAlias = TableSource | float | Mapping[int, float]

# The largest value of each quantity, and what a larger one most likely means.
_CEILINGS = {
    "weight": (1e9, "Give weights in grams."),
    "catch_weight": (1e9, "Give weights in grams."),
    "maturity": (1.0, "Give maturity as a fraction; for percent, set the option scale to 0.01."),
    "natural_mortality": (10.0, "Give M as an instantaneous rate per year."),
}


def read_catch(source: TableSource, plus_group: bool | None) -> tuple[Table, bool]:
    """Return the catch at age, and whether its last age is a plus group."""
    table = read_at_age(source, what="catch")
    frame = table.frame
    for labels, name, fewest in (
        (frame.index, "age", FEWEST_AGES),
        (frame.columns, "year", FEWEST_YEARS),
    ):
        if len(labels) < fewest:
            raise InputError(f"{table.name} has {len(labels)} {name}s; {fewest} are the fewest.")
        if gaps := sorted(set(range(labels[0], labels[-1])) - set(labels)):
            raise InputError(
                f"{table.name} has no {name} {_listed(gaps)}. Add every {name} from the first to "
                "the last, with 0 where nothing was caught."
            )
    table.require(~(frame < 0), "a catch cannot be negative", "Correct it.")
    if not (frame > 0).any(axis=None):
        raise InputError(f"{table.name} holds no catch above zero. Check the file.")
    if plus_group is None and table.plus_group is None:
        raise InputError(
            f"{table.name} does not say whether age {frame.index[-1]} is a plus group. Set "
            f"plus_group to true or false, or label that age '{frame.index[-1]}+'."
        )
    if plus_group not in (None, True, False):
        raise InputError(f"plus_group must be true or false; got {plus_group!r}.")
    if table.plus_group and plus_group is False:
        raise InputError(
            f"{table.name} marks age {frame.index[-1]} as a plus group, but plus_group is false. "
            "Correct one of them."
        )
    return table, bool(table.plus_group or plus_group)


def oldest_rows(catch: np.ndarray, plus_group: bool) -> np.ndarray:
    """Return the row of each year's oldest age.

    Blanks under the early years mark a younger plus group. It never falls, so any other blank is
    a missing value.
    """
    last = len(catch) - 1
    if not plus_group:
        return np.full(catch.shape[1], last)
    rows = np.where(np.isfinite(catch), np.arange(last + 1)[:, None], -1).max(axis=0)
    rows = np.maximum.accumulate(rows)
    return np.where(rows < 0, rows[np.argmax(rows >= 0)], rows)


def read_beside(source: AtAge, name: str, catch: Table, present: np.ndarray) -> tuple[Table, int]:
    """Return a quantity in the cells of the catch, and how many of its years were left out."""
    ceiling, fix = _CEILINGS[name]
    ages, years = catch.frame.index, catch.frame.columns
    if isinstance(source, numbers.Number):
        require_number(name, source, at_least=0, at_most=ceiling)
        return Table(pd.DataFrame(source, ages, years, dtype=float).where(present), name), 0
    table, by_year = _read(source, name, list(ages))
    if not table.frame.index.equals(ages):
        own = table.frame.index
        raise InputError(
            f"{table.name} has ages {_listed(list(own))}, but {catch.name} has ages "
            f"{_listed(list(ages))}. Give both the same ages."
        )
    if by_year and (lacking := list(years.difference(table.frame.columns))):
        raise InputError(
            f"{table.name} has no year {_listed(lacking)}, which {catch.name} has. Add the "
            "missing years, or take them out of the catch."
        )
    used = table.frame[years] if by_year else table.frame
    needed = present if by_year else present.any(axis=1, keepdims=True)
    table.require(used.notna() | ~needed, "a value is missing", "Fill it in, say with a mean.")
    table.require(~(used < 0), "a value cannot be negative", "Correct it.")
    table.require(~(used > ceiling), f"a value cannot be above {ceiling:,.0f}", fix)
    values = np.where(present, used.to_numpy(), np.nan)
    left_out = table.frame.shape[1] - used.shape[1]
    return replace(table, frame=pd.DataFrame(values, ages, years), origin=None), left_out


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


def _listed(labels: list[int]) -> str:
    if len(labels) > 2 and labels[-1] - labels[0] == len(labels) - 1:
        return f"{labels[0]} to {labels[-1]}"
    return ", ".join(map(str, labels))

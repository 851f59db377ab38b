"""Turns the series of a table into what a model asked for: named series, or ages by years."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import suggest
from pysnowcrab.core.messages import Message
from pysnowcrab.io import limits
from pysnowcrab.io.account import left_out, quoted
from pysnowcrab.io.grid import Grid, Place, Selection
from pysnowcrab.io.headings import Name
from pysnowcrab.io.keys import ages_of_rows, pick_keys, require_distinct
from pysnowcrab.io.labels import (
    Cell,
    as_text,
    fold,
    is_age_heading,
    is_missing,
    is_plus_group,
    is_total,
    parse_age,
    plus_age_in,
    split_brackets,
)
from pysnowcrab.io.layout import AGE, is_run
from pysnowcrab.io.numbers import read_numbers
from pysnowcrab.io.series import Series, SeriesSet
from pysnowcrab.io.table import Table
from pysnowcrab.io.vocabulary import Names, crab_series


def checked(found: SeriesSet) -> SeriesSet:
    """Return the series that the option `columns` lists, or all, each with one value a key."""
    reading, axis = found.grid.reading, found.axis
    limits.require_within(axis.limit, len(set(found.keys.values())), reading.name)
    if not found.series:
        raise reading.error(f"there are {axis.name}s, but no values to go with them.")
    for each in found.series if len(set(found.keys.values())) < len(found.keys) else ():
        kind = f"{each.text}, {axis.name}" if found.named_by else axis.name
        require_distinct(found.grid, kind, ((at, found.keys[at]) for at in each.places))
    if reading.options.columns is None:
        return found
    # A series is listed by its name or by a part of it; failing that, without its brackets.
    spelled = [(*each.name, each.text, _own_name(each.name)) for each in found.series]
    exact = [set(map(fold, names)) for names in spelled]
    bare = [{fold(split_brackets(name)[0]) for name in names} for names in spelled]
    chosen = np.zeros(len(spelled), dtype=bool)
    for wanted in reading.options.columns:
        fits = ([fold(wanted) in names for names in each] for each in (exact, bare))
        if (fitting := next(filter(any, fits), None)) is None:
            parts = dict.fromkeys(part for each in found.series for part in each.name)
            raise reading.error(f"there is no series {wanted!r}. {suggest(wanted, parts)}")
        chosen |= fitting
    return _only(found, list(compress(found.series, chosen)))


def one_series(found: SeriesSet, name: str) -> SeriesSet:
    """Return only the series with a name, or all of them if none has it."""
    kept = [each for each in found.series if name in (each.text, _own_name(each.name))]
    return _only(found, kept) if kept else found


def _only(found: SeriesSet, kept: list[Series]) -> SeriesSet:
    places = {each.named_at for each in kept}
    if others := {s.named_at: s.text for s in found.series if s.named_at not in places}:
        labels = quoted(found.grid, others)
        found.leave(
            others, Message("Series that are not asked for are left out: {labels}.", labels=labels)
        )
    return replace(found, series=kept, is_choice=found.is_choice or bool(others))


def _own_name(name: Name) -> str:
    """Return a name as the package spells it, when no particular names are expected."""
    text = "_".join(name)
    if len(name) == 1 and text.isascii():
        return text
    if crab := crab_series(name):
        return crab.name
    if (age := parse_age(text)) is not None:
        return f"{age}{'+' if is_plus_group(text) else ''}"
    return text


def named_table(
    found: SeriesSet,
    what: str,
    columns: Sequence[str] | None = None,
    aliases: Mapping[str, str] | None = None,
    optional: Sequence[str] = (),
) -> Table:
    """Return the series under the names that are expected, or else under their own."""
    grid, reading = found.grid, found.grid.reading
    if found.axis is AGE:
        found = _with_age_keys(found)
    names = Names([*(columns or ()), *optional], aliases)
    required = [name for name in columns or () if name not in optional]
    series = found.series
    if len(series) == 1 and not series[0].name and len(required) <= 1:
        series = [series[0]._replace(name=(required[0] if required else what,))]
    # A total row is no series, but a column of totals is one, unless others were asked for.
    drops_totals = len(series) > 1 and (columns is not None or found.named_by is not None)
    kept: list[tuple[str, Series]] = []
    derived: dict[Place, Cell] = {}
    for each in series:
        name, where = each.name, grid.where(*each.named_at)
        known = names.find(*name) if name else None
        if any(map(is_total, name)) and len(name) == 1 and "total" in names.known:
            known = known or "total"
        is_empty = all(map(is_missing, found.cells(each)))
        if known is not None and (columns is None or known in names.known):
            kept.append((known, each))
        elif (drops_totals and any(map(is_total, name))) or (
            is_empty and (not name or (columns is not None and _is_prose(name, names)))
        ):
            derived[each.named_at] = each.text
        elif not name:
            raise reading.error(f"the values at {where} have no name. Name each series.")
        elif columns is None:
            kept.append((_own_name(name), each))
        else:
            raise reading.error(
                f"{where} names the series {each.text!r}, which is not known. "
                f"{suggest(_own_name(name), names.known)} To leave a series out, list the others "
                "under the option columns."
            )
    require_distinct(grid, "the series", ((each.named_at, name) for name, each in kept))
    if derived:
        found.leave(derived, left_out(grid, derived))
    named = dict(kept)
    absent = [name for name in required if name not in named]
    if absent or not named:
        raise reading.error(
            f"there is no series {' or '.join(map(repr, absent or names.known))}. Add it, with "
            "blanks where nothing was observed."
        )
    order = list(named) if columns is None else sorted(named, key=names.known.index)
    table = _numbers(found.select([named[name] for name in order], pd.Index(order)))
    if found.axis is AGE:
        return replace(table, plus_age=_plus_age(grid, [grid.cells(*at) for at in found.keys]))
    marked = {plus_age_in(each.text) for each in named.values()} - {None}
    return replace(table, plus_age=marked.pop() if len(marked) == 1 else None)


def _with_age_keys(found: SeriesSet) -> SeriesSet:
    """Return quantities by age with the ages that `first_age` gives to a count of rows."""
    labels = [as_text(found.grid.cells(*at)) for at in found.keys]
    ages = ages_of_rows(found.grid.reading, found.keyed_by, labels)
    return found if ages is None else replace(found, keys=dict(zip(found.keys, ages, strict=True)))


def _is_prose(name: Name, names: Names) -> bool:
    """Say whether a label without values is a remark, rather than a misspelt name."""
    return not suggest(_own_name(name), names.known).startswith("Did")


def _age_label(name: Name) -> str:
    """Return the part of a name that gives its age; the whole name if none does."""
    ages = [part for part in name if parse_age(part) is not None]
    return next(filter(is_total, name), ages[0] if len(ages) == 1 else "_".join(name))


def at_age_table(found: SeriesSet, expected: Sequence[int] | None = None) -> Table:
    """Return series by year, each of which is an age, as ages by years.

    `expected` are the ages of rows that have no labels.
    """
    grid, series = found.grid, found.series
    heading = found.named_by[0] if found.named_by and len(found.named_by) == 1 else None
    by_r = heading != "" or as_text(grid.cells(*next(iter(found.keys)))).startswith("X")
    if ages := ages_of_rows(grid.reading, heading, [s.text for s in series], expected, by_r=by_r):
        series = [each._replace(name=(str(age),)) for each, age in zip(series, ages, strict=True)]
    aged = [each for each in series if parse_age(_age_label(each.name)) is not None]
    kinds = {"_".join(part for part in s.name if part != _age_label(s.name)) for s in aged}
    if len(kinds) > 1 and len({parse_age(_age_label(each.name)) for each in aged}) < len(aged):
        raise grid.reading.error(
            f"there are several values for each age and year: "
            f"{', '.join(sorted(map(repr, kinds))[:8])}. Pick one with the option columns."
        )
    by_place = {each.named_at: each for each in series}
    labels = {at: _age_label(each.name) for at, each in by_place.items()}
    keys = pick_keys(grid, AGE, labels, map(found.cells, by_place.values()), found.leave)
    limits.require_within(limits.AGES, len(set(keys.values())), grid.reading.name)
    require_distinct(grid, "age", keys.items())
    order = sorted(keys, key=keys.__getitem__)
    index = pd.Index([keys[at] for at in order], name="age")
    table = _numbers(found.select([by_place[at] for at in order], index).turned())
    return replace(table, plus_age=_plus_age(grid, [labels[at] for at in order]))


def names_are_ages(found: SeriesSet) -> bool:
    """Say whether the series of a table by year are ages, when nobody says what to expect."""
    labels = [label for each in found.series if not is_total(label := _age_label(each.name))]
    ages = [label for label in labels if parse_age(label) is not None]
    if 2 * len(ages) <= len(labels) or len(set(map(parse_age, ages))) < len(ages):
        return False
    headings = found.named_by or []
    if any(map(is_age_heading, headings)) or any(re.search("[歳才+]", as_text(a)) for a in ages):
        return True
    is_unheaded = all(each in ("", "X") or found.axis.is_heading(each) for each in headings)
    return is_unheaded and len(ages) > 1 and is_run(labels, AGE)


def _plus_age(grid: Grid, labels: Sequence[Cell]) -> int | None:
    oldest = max(parse_age(label) or 0 for label in labels)
    for label in filter(is_plus_group, labels):
        if parse_age(label) != oldest:
            raise grid.reading.error(
                f"{as_text(label)!r} is marked as a plus group, but older ages follow. Mark "
                "only the last age, and leave older ages blank in years with a younger plus group."
            )
    return oldest if any(map(is_plus_group, labels)) else None


def _numbers(selection: Selection) -> Table:
    (values,) = read_numbers([selection])
    with np.errstate(over="ignore"):
        scaled = values * selection.grid.reading.options.scale
    selection.refuse(np.isinf(scaled), "too large once scaled", "Check the option scale.")
    return selection.table(scaled)

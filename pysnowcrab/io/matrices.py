"""Turns the series of a table into what a model asked for: named series, or ages by years."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import suggest
from pysnowcrab.io import limits
from pysnowcrab.io.across import series_across
from pysnowcrab.io.down import Columns
from pysnowcrab.io.grid import Grid, Selection
from pysnowcrab.io.headings import Name
from pysnowcrab.io.keys import left_out_note, pick_keys, require_distinct
from pysnowcrab.io.labels import (
    Cell,
    as_text,
    fold,
    is_age_heading,
    is_missing,
    is_plus_group,
    is_total,
    parse_age,
)
from pysnowcrab.io.layout import AGE, Axis, Header, is_run
from pysnowcrab.io.names import Names
from pysnowcrab.io.numbers import read_numbers
from pysnowcrab.io.row_ages import with_age_keys
from pysnowcrab.io.series import SeriesSet
from pysnowcrab.io.table import Table
from pysnowcrab.io.vocabulary import crab_series


def split_series(grid: Grid, axis: Axis, header: Header) -> SeriesSet:
    """Return the series of a table whose header has been found."""
    limits.require_within(limits.MATRIX_CELLS, grid.codes.size, grid.reading.name)
    if header.key_column is None:
        found = series_across(grid, axis, header.row)
    else:
        found = Columns.of(grid, axis, header.row, header.key_column).series()
    limits.require_within(axis.limit, len(found.keys), grid.reading.name)
    if not found.names:
        raise grid.reading.error(f"there are {axis.name}s, but no values to go with them.")
    return _chosen(with_age_keys(found, header) if axis is AGE else found)


def _chosen(found: SeriesSet) -> SeriesSet:
    """Return the series that the option `columns` lists, by their names or a part of them."""
    reading = found.grid.reading
    if reading.options.columns is None:
        return found
    spellings = [{*map(fold, (*name, "_".join(name), _own_name(name)))} for name in found.names]
    for wanted in reading.options.columns:
        if not any(fold(wanted) in each for each in spellings):
            parts = dict.fromkeys(part for name in found.names for part in name)
            raise reading.error(f"there is no series {wanted!r}. {suggest(wanted, parts)}")
    folded = set(map(fold, reading.options.columns))
    return found.only([at for at, each in enumerate(spellings) if each & folded])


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
    columns: Sequence[str] | None,
    aliases: Mapping[str, str] | None,
    optional: Sequence[str],
) -> Table:
    """Return the series under the names that are expected, or else under their own."""
    reading = found.grid.reading
    names = Names([*(columns or ()), *optional], aliases)
    required = [name for name in columns or () if name not in optional]
    if found.names == [()] and len(required) <= 1:
        found = replace(found, names=[(required[0] if required else what,)])
    is_empty = [all(map(is_missing, cells)) for cells in found.cells()]
    # A total row is no series, but a column of totals is one, unless others were asked for.
    drops_totals = len(found.names) > 1 and (columns is not None or found.named_by is not None)
    kept: dict[int, str] = {}
    left_out = []
    for at, name in enumerate(found.names):
        known = names.find(*name) if name else None
        if any(map(is_total, name)) and len(name) == 1 and "total" in names.known:
            known = known or "total"
        if known is not None and (columns is None or known in names.known):
            kept[at] = known
        elif (
            (drops_totals and any(map(is_total, name)))
            or (is_empty[at] and not name)
            or (is_empty[at] and columns is not None and _is_prose(name, names))
        ):
            left_out.append(at)
        elif not name:
            raise reading.error(f"the values at {found.where(at)} have no name. Name each series.")
        elif columns is None:
            kept[at] = _own_name(name)
        else:
            raise reading.error(
                f"{found.where(at)} names the series {'_'.join(name)!r}, which is not known. "
                f"{suggest(_own_name(name), names.known)} To leave a series out, list the others "
                "under the option columns."
            )
    require_distinct(kept, lambda name: f"the series {name}", found.where, reading)
    if left_out:
        labels = ["_".join(name) for name in found.names]
        reading.notes.append(left_out_note(labels, left_out, found.where))
    absent = [name for name in required if name not in kept.values()]
    if absent or not kept:
        raise reading.error(
            f"there is no series {' or '.join(map(repr, absent or names.known))}. Add it, with "
            "blanks where nothing was observed."
        )
    order = list(kept)
    if columns is not None:
        order.sort(key=lambda at: names.known.index(kept[at]))
    table = _numbers(found.only(order).select(pd.Index([kept[at] for at in order])))
    if found.axis is AGE:
        ages = dict(enumerate(found.keys))
        return replace(table, plus_group=_plus_group(found, found.key_labels, ages))
    return table


def _is_prose(name: Name, names: Names) -> bool:
    """Say whether a label without values is a remark, rather than a misspelt name."""
    return not suggest(_own_name(name), names.known).startswith("Did")


def age_labels(found: SeriesSet) -> list[Cell]:
    """Return the part of each name that gives its age; the whole name if none does."""
    labels: list[Cell] = []
    for name in found.names:
        ages = [part for part in name if parse_age(part) is not None]
        totals = [part for part in name if is_total(part)]
        labels.append(totals[0] if totals else ages[0] if len(ages) == 1 else "_".join(name))
    return labels


def at_age_table(found: SeriesSet) -> Table:
    """Return series by year, each of which is an age, as ages by years."""
    reading = found.grid.reading
    labels = age_labels(found)
    keys = pick_keys(labels, found.cells(), AGE, found.where, reading)
    limits.require_within(limits.AGES, len(set(keys.values())), reading.name)
    rest = {tuple(part for part in found.names[at] if part != labels[at]) for at in keys}
    if len(rest) > 1 and len(set(keys.values())) < len(keys):
        kinds = ", ".join(sorted(repr("_".join(each)) for each in rest)[:8])
        raise reading.error(
            f"there are several values for each age and year: {kinds}. Pick one with the "
            "option columns."
        )
    require_distinct(keys, lambda age: f"age {age}", found.where, reading)
    order = sorted(keys, key=keys.__getitem__)
    by_year = found.only(order).select(pd.Index([keys[at] for at in order], name="age"))
    turned = Selection(found.grid, by_year.rows.T, by_year.columns.T, by_year.names, by_year.index)
    return replace(_numbers(turned), plus_group=_plus_group(found, labels, keys))


def names_are_ages(found: SeriesSet) -> bool:
    """Say whether the series of a table by year are ages, when nobody says what to expect."""
    labels = [label for label in age_labels(found) if not is_total(label)]
    ages = [label for label in labels if parse_age(label) is not None]
    if 2 * len(ages) <= len(labels) or len(set(map(parse_age, ages))) < len(ages):
        return False
    headings = found.named_by or []
    if any(map(is_age_heading, headings)) or any(re.search("[歳才+]", as_text(a)) for a in ages):
        return True
    is_unheaded = all(each in ("", "X") or found.axis.is_heading(each) for each in headings)
    return is_unheaded and len(ages) > 1 and is_run(labels, AGE)


def _plus_group(found: SeriesSet, labels: Sequence[Cell], ages: Mapping[int, int]) -> bool | None:
    marked = [at for at in ages if is_plus_group(labels[at])]
    for at in marked:
        if ages[at] < max(ages.values()):
            raise found.grid.reading.error(
                f"{as_text(labels[at])!r} is marked as a plus group, but older ages follow. Mark "
                "only the last age, and leave older ages blank in years with a younger plus group."
            )
    return True if marked else None


def _numbers(selection: Selection) -> Table:
    (values,) = read_numbers([selection])
    with np.errstate(over="ignore"):
        scaled = values * selection.grid.reading.options.scale
    selection.refuse(np.isinf(scaled), "too large once scaled", "Check the option scale.")
    return selection.table(scaled)

"""The ordinary age-length key, from an aged subsample."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.io.table import Table
from pysnowcrab.survey.entries import listed, noted, row_numbers
from pysnowcrab.survey.lengths.ages import AgeLengthKey
from pysnowcrab.survey.lengths.counts import (
    LengthCounts,
    group_rows,
    match_groups,
    name_group,
    read_aged,
    unmatched_rows,
)
from pysnowcrab.survey.lengths.raising import RaisedLengths, lengths_and_checks

_MOST_BEYOND = 0.5


def age_length_key(
    lengths: TableSource | RaisedLengths, aged: TableSource, *, class_width: float | None = None
) -> AgeLengthKey:
    """Divide each length class among ages as the aged animals of that class are divided.

    A class with no aged animal takes that class from the year's other strata or, failing that,
    the nearest class that has one. The result's `table` and `check` report both.

    Parameters
    ----------
    lengths
        What `raise_lengths` returned, or a table with a length column and, optionally, year,
        stratum and count. Without count, a row is one animal. With it, a row is a class, and its
        length is the lower edge.
    aged
        Columns length and age and, optionally, year, stratum and count. There is one key for
        each year and stratum in it; leave a column out to pool over it.
    class_width
        By default the spacing of the classes; for single animals, the precision of measurement,
        or the least multiple of it that gives about 150 classes at most.

    Returns
    -------
    AgeLengthKey
    """
    counted, earlier_checks = lengths_and_checks(lengths, class_width)
    table, ledger = read_aged(aged, counted.groups)
    counted, classes = counted.covering(table.frame["length"].to_numpy())
    ages, age_columns = np.unique(table.frame["age"].to_numpy(dtype=int), return_inverse=True)
    counted.require_room(len(ages))
    groups, rows = group_rows(table.frame)
    # The extra, empty key is the one that an unmatched sample, numbered -1, finds.
    tallies = np.zeros((len(groups) + 1, counted.counts.shape[1], len(ages)))
    np.add.at(tallies, (rows, classes, age_columns), table.frame["count"].to_numpy())
    keys, sources, used = [], [], np.zeros(tallies.shape[:2], dtype=bool)
    for sample, own in enumerate(match_groups(counted.groups, groups, table.name)):
        group = counted.groups.iloc[sample]
        pooled = tallies[:-1][_same_year(groups, group)].sum(axis=0)
        if not pooled.any() and counted.counts[sample].any():
            raise InputError(
                f"{table.name} has no aged animal for {name_group(group)}. Add some, or use "
                "iterated_age_length_key: another year's key would bring that year's age structure."
            )
        key, source, taken = _filled(tallies[own], pooled, counted.counts[sample] > 0)
        used[own] |= taken & (source == "aged")
        used[:-1][_same_year(groups, group)] |= taken & (source != "aged")
        keys.append(key)
        sources.append(source)
    borrowing = _borrowing(counted.counts, np.array(sources), classes)
    ledger += _unused_ages(table, counted, used[rows, classes])
    counted, own_check = replace(counted, ledger=counted.ledger + ledger), Checks((borrowing,))
    warn_about(own_check)
    return AgeLengthKey(
        counted, ages, np.array(keys), np.array(sources), earlier_checks + own_check
    )


def _unused_ages(aged: Table, counted: LengthCounts, used: np.ndarray) -> Ledger:
    """Name the aged animals that are in no key of a class that holds animals."""
    groups, rows = group_rows(aged.frame)
    sampled = np.isin(rows, match_groups(counted.groups, groups, aged.name))
    ledger = unmatched_rows(aged, ~used & ~sampled)
    if idle := row_numbers(aged, ~used & sampled):
        reason = Message(
            "Rows {rows} are of length classes in which no animal was measured, and are not used.",
            rows=listed(idle),
        )
        ledger += noted(aged.name, "unused", reason, row=idle)
    return ledger


def _same_year(groups: pd.DataFrame, group: pd.Series) -> np.ndarray:
    if "year" not in groups:
        return np.ones(len(groups), dtype=bool)
    return (groups["year"] == group["year"]).to_numpy()


def _filled(
    own: np.ndarray, pooled: np.ndarray, occupied: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the key as (class, age), where each class got it, and the classes drawn upon."""
    has_own, has_any = own.sum(axis=1) > 0, pooled.sum(axis=1) > 0
    source = np.select([has_own, has_any], ["aged", "other-strata"], "nearest-length")
    if not has_any.any():
        return own, source, has_any
    tally = np.where(has_own[:, None], own, pooled)[has_any]
    distance = np.abs(np.arange(len(own))[:, None] - np.flatnonzero(has_any))
    nearest = distance == distance.min(axis=1, keepdims=True)
    key = nearest @ (tally / tally.sum(axis=1, keepdims=True))
    taken = np.isin(np.arange(len(own)), np.flatnonzero(has_any)[nearest[occupied].any(axis=0)])
    return key / key.sum(axis=1, keepdims=True), source, taken


def _borrowing(counts: np.ndarray, sources: np.ndarray, aged_classes: np.ndarray) -> Check:
    name = Message("Length classes without ages")
    beyond = 1 - counts[:, aged_classes.min() : aged_classes.max() + 1].sum() / counts.sum()
    if beyond > _MOST_BEYOND:
        return Check(
            name,
            "fail",
            Message(
                "{share:.0%} of the animals are shorter or longer than every aged one.",
                share=float(beyond),
            ),
            Message("Check that both tables use one unit of length, and that no age is missing."),
        )
    strata, nearest = (counts[sources == s].sum() for s in ("other-strata", "nearest-length"))
    return Check(
        name,
        "warn" if strata or nearest else "pass",
        Message(
            "{strata:.1%} of the animals took the key of other strata, and {nearest:.1%} that of "
            "the nearest aged class.",
            strata=float(strata / counts.sum()),
            nearest=float(nearest / counts.sum()),
        ),
        Message("See the source column of table(). A wider class_width leaves fewer gaps."),
    )

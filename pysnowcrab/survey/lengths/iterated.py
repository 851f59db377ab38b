"""The iterated age-length key, from the mean and SD of length at each age."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.lengths.ages import AgeLengthKey
from pysnowcrab.survey.lengths.counts import (
    LengthCounts,
    group_rows,
    match_groups,
    name_group,
    read_grouped,
    unmatched_rows,
)
from pysnowcrab.survey.lengths.normal import log_class_probabilities, overlap_check
from pysnowcrab.survey.lengths.raising import RaisedLengths, lengths_and_checks
from pysnowcrab.survey.overlooked import account_for

_STRAY_SDS = 4
# Keeps an age alive when it is the only one that can explain a class.
_TINY = 1e-300


def iterated_age_length_key(
    lengths: TableSource | RaisedLengths,
    size_at_age: TableSource,
    *,
    class_width: float | None = None,
    tolerance: float = 1e-7,
    iterations: int = 100_000,
) -> AgeLengthKey:
    """Find the age composition of each sample that best explains its lengths.

    From equal shares, the key and the shares are updated in turn until the shares settle.

    Parameters
    ----------
    lengths, class_width
        As for `age_length_key`.
    size_at_age
        Columns age, mean_length and sd_length and, if growth differs between them, year and
        stratum. An age that is not listed for a year or stratum is taken to be absent from it.
    tolerance
        A sample has settled when no share changes by more than this in one iteration.
    iterations
        The most iterations. A sample that has not settled by then fails the check.

    Returns
    -------
    AgeLengthKey
    """
    require_number("tolerance", tolerance, above=0, below=1)
    require_number("iterations", iterations, at_least=1, at_most=10_000_000, whole=True)
    counted, earlier_checks = lengths_and_checks(lengths, class_width)
    ages, means, sds, ledger = _read_sizes(size_at_age, counted)
    counted = replace(counted, ledger=counted.ledger + ledger)
    with np.errstate(invalid="ignore"):
        log_chance = log_class_probabilities(counted.edges, means, sds)
    log_chance[np.isnan(log_chance)] = -np.inf
    chance = np.exp(log_chance - log_chance.max(axis=2, keepdims=True))
    shares, unsettled = _iterate(counted.counts, chance, tolerance, iterations)
    joint = chance * shares[:, None]
    checks = Checks(
        (
            _settling(counted.groups[unsettled], iterations),
            _strays(counted, means, sds),
            overlap_check(ages, means, sds),
        )
    )
    warn_about(checks)
    key, sources = joint / joint.sum(axis=2, keepdims=True), np.full(joint.shape[:2], "iterated")
    return AgeLengthKey(counted, ages, key, sources, earlier_checks + checks)


def _read_sizes(
    source: TableSource, counted: LengthCounts
) -> tuple[np.ndarray, np.ndarray, np.ndarray, Ledger]:
    """Return the ages, means and SDs as (sample, age) with NaN for an absent age, and entries."""
    columns = {"age": "integer", "mean_length": "number", "sd_length": "number"}
    read = read_grouped(source, "size_at_age", columns, samples=counted.groups)
    table, frame = read.table, read.table.frame
    sizes = frame[["mean_length", "sd_length"]]
    table.require(sizes > 0, "a mean or an SD must be above zero", "Correct it.")
    once = ~frame.drop(columns=sizes.columns).duplicated()
    table.require(once.rename("age"), "an age appears twice", "Keep one row for it.")
    groups, rows = group_rows(frame)
    ages, age_columns = np.unique(frame["age"].to_numpy(dtype=int), return_inverse=True)
    counted.require_room(len(ages))
    matched = match_groups(counted.groups, groups, table.name)
    if (matched < 0).any():
        lacking = counted.groups[groups.columns].iloc[matched.argmin()]
        raise InputError(
            f"{table.name} has no rows for {name_group(lacking)}. Add them; where nothing was "
            "measured, repeat the average sizes."
        )
    values = np.full((len(groups), len(ages), 2), np.nan)
    values[rows, age_columns] = sizes.to_numpy()
    ledger = account_for(read) + unmatched_rows(table, ~np.isin(rows, matched))
    return ages, values[matched, :, 0], values[matched, :, 1], ledger


def _iterate(
    counts: np.ndarray, chance: np.ndarray, tolerance: float, iterations: int
) -> tuple[np.ndarray, np.ndarray]:
    """Run EM on all samples. Each stops on its own, so its result ignores the others."""
    possible = chance.any(axis=1)
    shares = possible / possible.sum(axis=1, keepdims=True)
    active = np.flatnonzero(counts.any(axis=1))
    weights, chance = counts[active] / counts[active].sum(axis=1, keepdims=True), chance[active]
    for _ in range(iterations):
        before = shares[active]
        expected = (chance @ before[..., None])[..., 0]
        after = np.maximum(before * ((weights / expected)[:, None] @ chance)[:, 0], _TINY)
        shares[active] = after
        moving = np.abs(after - before).max(axis=1) > tolerance
        if not moving.all():
            active, weights, chance = active[moving], weights[moving], chance[moving]
            if not active.size:
                break
    return shares, np.isin(np.arange(len(counts)), active)


def _settling(unsettled: pd.DataFrame, iterations: int) -> Check:
    finding = Message("The shares settled in every sample.")
    if len(unsettled):
        finding = Message(
            "After {iterations:,} iterations, {count} samples had not settled, such as {first}.",
            count=len(unsettled),
            iterations=iterations,
            first=name_group(unsettled.iloc[0]),
        )
    return Check(
        Message("Iterated key"),
        "fail" if len(unsettled) else "pass",
        finding,
        Message("Raise iterations, or join the ages that overlap."),
    )


def _strays(counted: LengthCounts, means: np.ndarray, sds: np.ndarray) -> Check:
    gap = np.abs(counted.midpoints[:, None] - means[:, None]) - counted.width / 2
    stray = np.nanmin(gap / sds[:, None], axis=2) > _STRAY_SDS
    share = float(counted.counts[stray].sum() / counted.counts.sum())
    return Check(
        Message("Lengths that fit no age"),
        "fail" if share > 0.2 else "warn" if share > 0.001 else "pass",
        Message(
            "{share:.2%} of the animals are more than {sds} SD from every age; they were given "
            "the likeliest.",
            share=share,
            sds=_STRAY_SDS,
        ),
        Message("Check that both tables use one unit of length, and that no age is missing."),
    )

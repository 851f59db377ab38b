"""Doubts about age-structured data that are not errors."""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks, Verdict
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message, joined

# By name, each index's table and its values.
IndexValues: TypeAlias = Mapping[str, tuple[str, pd.Series]]

LIGHTEST_ADULT_G = 15.0
LARGEST_WEIGHT_RATIO = 20.0
_USUAL_CATCH_TONNES = (1.0, 15e6)
# A fishery under both of these in every year is more often one in millions, read as thousands.
_SMALL_TONNES, _SMALL_THOUSANDS = 50.0, 50.0
_LARGEST_JUMP = 200.0
_LARGEST_PEAK = 20.0
_LARGEST_WEIGHT_GAP = 100.0


def unit_check(
    frames: Mapping[str, pd.DataFrame], names: Mapping[str, str], indices: IndexValues
) -> Check:
    """Return the first sign that a table, or a part of one, is in another unit."""
    tonnes = (frames["catch"] * frames["catch_weight"]).sum() / 1000
    doubts = (
        *_catch_jumps(tonnes[tonnes > 0], names.get("catch", "catch")),
        *_weight_doubts(frames, names),
        *_catch_size(tonnes, frames["catch"].sum(), names.get("catch", "catch")),
        *_index_doubts(indices),
    )
    usual = Message(
        "The largest yearly catch is {tonnes:,.0f} t, and the largest weight {grams:,.0f} g.",
        tonnes=float(tonnes.max()),
        grams=float(frames["weight"].max(axis=None)),
    )
    remedy = Message(
        "Numbers must be in thousands and weights in grams, in every year. The option scale of a "
        "table converts them."
    )
    verdict, finding = doubts[0] if doubts else ("pass", usual)
    return Check(Message("Units"), verdict, finding, remedy)


def support_checks(indices: IndexValues, last: int) -> Checks:
    """Warn if no index reaches the last year, or if the main yearly surveys stop just short."""
    if not indices:
        return Checks()
    years: dict[str, set[int]] = {}
    for table, values in indices.values():
        years.setdefault(table, set()).update(values.index)
    ended = {table: seen for table, seen in years.items() if max(seen, default=0) < last}
    short = list(ended)
    if len(ended) == len(years):
        finding = Message(
            "No index has a value in {year}, the last year of the catch: {tables}.",
            year=last,
            tables=joined(ended),
        )
    elif short := [
        table for table, seen in ended.items() if seen >= {last - 1, last - 2, last - 3}
    ]:
        finding = Message(
            "{tables} ends a year before the catch, with no value in {year}.",
            year=last,
            tables=joined(short),
        )
    else:
        return Checks()
    remedy = Message(
        "Add the newest values if they exist. Without them, the last year's stock and the advice "
        "are much less certain."
    )
    is_most = 2 * sum(table in short for table, _ in indices.values()) >= len(indices)
    name = Message("Indices in the last year")
    return Checks((Check(name, "warn" if is_most else "pass", finding, remedy),))


def _catch_jumps(tonnes: pd.Series, table: str) -> Iterator[tuple[Verdict, str]]:
    jumps = np.exp(np.log(tonnes).diff().abs())
    if jumps.max() > _LARGEST_JUMP:
        finding = Message(
            "{table}: the catch in tonnes changes {factor:,.0f}-fold in {year}.",
            table=table,
            factor=float(f"{jumps.max():.1g}"),
            year=int(jumps.index[jumps > _LARGEST_JUMP][0]),
        )
        # A fishery can all but close, but cannot grow so in a year.
        is_rise = (tonnes[jumps > _LARGEST_JUMP] > _LARGEST_JUMP * tonnes.median()).any()
        yield "fail" if is_rise else "warn", finding
    elif len(tonnes) > 3 and (peak := tonnes.max() / tonnes.nlargest(2).iloc[1]) > _LARGEST_PEAK:
        finding = Message(
            "{table}: the catch in tonnes of {year} is {factor:,.0f} times that of any other year.",
            table=table,
            year=int(tonnes.idxmax()),
            factor=float(peak),
        )
        yield "warn", finding


def _weight_doubts(
    frames: Mapping[str, pd.DataFrame], names: Mapping[str, str]
) -> Iterator[tuple[Verdict, str]]:
    heaviest = float(frames["weight"].max(axis=None))
    if heaviest < LIGHTEST_ADULT_G:
        yield (
            "warn",
            Message("The largest weight is {grams:.3g} g. Are they in kg?", grams=heaviest),
        )
    stock, years = frames["weight"].to_numpy(), frames["weight"].columns.to_numpy()
    for name in (name for name in frames if name.endswith("weight")):
        grams, table = frames[name].to_numpy(), names.get(name, name)
        both = (grams > 0) & (stock > 0)
        ratio = float(np.median(grams[both] / stock[both])) if both.any() else 1.0
        if not 1 / LARGEST_WEIGHT_RATIO < ratio < LARGEST_WEIGHT_RATIO:
            finding = Message(
                "{table} holds {ratio:.3g} times the stock weights.", table=table, ratio=ratio
            )
            yield "warn", finding
        for age, row in zip(frames[name].index, grams, strict=True):
            if apart := _apart(row, years, _LARGEST_WEIGHT_GAP):
                finding = Message(
                    "{table}: the weight of age {age} in {years} is far from all its others.",
                    table=table,
                    age=age,
                    years=apart,
                )
                yield "warn", finding


def _catch_size(
    tonnes: pd.Series, thousands: pd.Series, table: str
) -> Iterator[tuple[Verdict, str]]:
    is_small = tonnes.max() < _SMALL_TONNES and thousands.max() < _SMALL_THOUSANDS
    if is_small or not _USUAL_CATCH_TONNES[0] < tonnes.max() < _USUAL_CATCH_TONNES[1]:
        finding = Message(
            "{table}: the largest yearly catch is {tonnes:.3g} t.",
            table=table,
            tonnes=float(tonnes.max()),
        )
        yield "warn", finding


def _index_doubts(indices: IndexValues) -> Iterator[tuple[Verdict, str]]:
    for name, (table, values) in indices.items():
        if years := _apart(values.to_numpy(), values.index.to_numpy(), _LARGEST_JUMP):
            finding = Message(
                "{table}: {name} in {years} is far from all its other values.",
                table=table,
                name=name,
                years=years,
            )
            yield "warn", finding


def _apart(given: np.ndarray, years: np.ndarray, factor: float) -> str:
    """List the fewer years on one side of any gap of this factor among the values."""
    ordered = np.sort(given[given > 0])
    gaps = ordered[1:] / ordered[:-1]
    if not (gaps > factor).any():
        return ""
    above = given > ordered[gaps.argmax()]
    return spans(min(years[above], years[~above & (given > 0)], key=len))

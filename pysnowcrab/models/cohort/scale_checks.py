"""Holds each table, column and year against the rest of the stock's data, to find a wrong unit.

A check fails, and so stops the fit, only where no real stock could give the values.
"""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Verdict
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.models.cohort.stages import (
    FISHERIES,
    SUBTRACTED_FISHERIES,
    SURVEY_SERIES,
)

Doubts: TypeAlias = Iterator[tuple[Verdict, str]]

# A slip between individuals, thousands and millions, less a wide allowance for real change.
_SLIP = 200.0
_ODD_SURVEY, _ODD_VALUE, _ODD_SERIES = 5.0, 8.0, 40.0
_ODD_SDS = 4.5
_NORMAL_MAD = 0.6745


def unit_check(name: str, doubts: Iterable[tuple[Verdict, str]], remedy: str) -> tuple[Check, ...]:
    """Return one check with the first of the gravest doubts; none if there is no doubt."""
    worst = max(doubts, key=lambda doubt: doubt[0] == "fail", default=None)
    return () if worst is None else (Check(name, *worst, remedy),)


def catch_against_survey(
    catch: pd.DataFrame, survey: pd.DataFrame, names: str
) -> tuple[Check, ...]:
    """Return the check on the whole catch against the mature crabs of the survey."""
    caught = catch[list(SUBTRACTED_FISHERIES)].mean().sum()
    typical = np.exp(np.log(survey).mean())
    mature = typical[["male_12_mature", "male_13_mature", "female_11_mature"]].sum(skipna=False)
    if not caught or np.isnan(mature):
        return ()
    ratio = float(caught / mature)
    return (
        Check(
            Message("Units of survey and catch"),
            "pass" if 0.005 < ratio < 1.5 else "warn" if 0.001 < ratio < 5 else "fail",
            Message("The catch is {ratio:.3g} times the mature crabs in the survey.", ratio=ratio),
            Message("Give {tables} in thousands of crabs.", tables=names),
        ),
    )


def index_doubts(values: pd.DataFrame, table: str) -> Doubts:
    """Find a whole year, and then a single value, that leaps away from its series."""
    logs = np.log(values.dropna(axis=1, how="all"))
    apart = logs - logs.quantile(0.5, interpolation="lower")
    jumps = (logs - logs.ffill().shift()).abs()
    whole = apart.median(axis=1)[apart.count(axis=1) >= min(3, logs.shape[1])].dropna()
    if whole.diff().abs().max() > np.log(_ODD_SURVEY):
        odd = whole[whole.abs() > max(np.log(_ODD_SURVEY), whole.abs().max() / 2)]
        if len(odd):
            slipped = whole.diff().abs().max() > np.log(_SLIP)
            yield "fail" if slipped else "warn", _far(table, Message("every series"), np.exp(odd))
    for series, away in apart.items():
        if jumps[series].max() > np.log(_ODD_VALUE):
            limit = max(np.log(_ODD_VALUE), _ODD_SDS * jumps[series].median() / _NORMAL_MAD)
            if len(odd := away[away.abs() > min(limit, np.log(_SLIP))]):
                # A tiny value may stand for a zero, which the lognormal cannot take.
                slipped = min(odd.max(), jumps[series].max()) > np.log(_SLIP)
                yield "fail" if slipped else "warn", _far(table, str(series), np.exp(odd))


def series_doubts(survey: pd.DataFrame, table: str) -> Doubts:
    """Find a survey series of another order of size than the others."""
    typical = survey.median().dropna()
    for series, ratio in (typical / typical.median()).items():
        if not 1 / _ODD_SERIES < ratio < _ODD_SERIES:
            finding = Message(
                "{table}: {series} is {ratio:.2g} times the usual series.",
                table=table,
                series=series,
                ratio=float(ratio),
            )
            yield "fail" if ratio > _SLIP else "warn", finding


def catch_doubts(catch: pd.DataFrame, table: str) -> Doubts:
    """Find a catch far from the others of its column. One that falls may be a closure."""
    for column, values in catch.items():
        taken = values[values > 0]
        ratio = taken / taken.quantile(0.5, interpolation="higher")
        if len(odd := ratio[(ratio > _ODD_VALUE) | (ratio < 1 / _SLIP)]):
            yield "warn", _far(table, str(column), odd)


def fishery_doubts(catch: pd.DataFrame, survey: pd.DataFrame, table: str) -> Doubts:
    """Find a fishery that takes far more crabs than the survey saw, or next to none of them."""
    for fishery, stages in FISHERIES.items():
        seen = survey[[name for name, its in SURVEY_SERIES.items() if set(its) & set(stages)]]
        ratio = catch[fishery] / seen.max().sum(skipna=False)
        if len(odd := ratio[ratio > 3]):
            finding = Message(
                "{table}: the catch of {fishery} in {years} is up to {ratio:.3g} times the most "
                "that the survey ever saw of those crabs.",
                table=table,
                fishery=fishery,
                years=spans(odd.index),
                ratio=float(odd.max()),
            )
            yield "fail" if odd.max() > 20 else "warn", finding
        elif fishery in SUBTRACTED_FISHERIES and 0 < ratio.max() < 0.001:
            finding = Message(
                "{table}: the catch of {fishery} never reaches 0.1% of the most that the survey "
                "saw of those crabs.",
                table=table,
                fishery=fishery,
            )
            yield "warn", finding


def error_doubts(errors: pd.DataFrame, survey: pd.DataFrame, table: str) -> Doubts:
    """Find standard errors that are not in the survey's unit, such as CVs or variances."""
    cv = (errors / survey).where(errors > 0)
    odd = cv.where((cv > 3) | (cv < 0.005)).dropna(how="all").dropna(axis=1, how="all")
    if odd.size:
        typical = float(np.nanmedian(odd))
        finding = Message(
            "{table}: the standard errors of {series} in {years} are about {ratio:.2g} times the "
            "survey's values.",
            table=table,
            series=joined(odd.columns) if odd.shape[1] <= 3 else Message("several series"),
            years=spans(odd.index),
            ratio=typical,
        )
        yield "fail" if typical > 20 else "warn", finding


def landings_doubts(reported: pd.DataFrame, weighed: pd.DataFrame, table: str) -> Doubts:
    """Find landings that are far from the catch in numbers times the mean weights."""
    for column, ratio in (reported / weighed).items():
        # Rounding makes the ratio of two trifles anything at all.
        matters = (reported[column] - weighed[column]).abs() > 0.001 * weighed.sum(axis=1)
        if len(odd := ratio[matters & ((ratio > 3) | (ratio < 1 / 3))]):
            finding = Message(
                "{table}: {column} in {years} is {ratio:.3g} times the catch in numbers times "
                "the mean weights.",
                table=table,
                column=column,
                years=spans(odd.index),
                ratio=_furthest(odd),
            )
            slipped = odd.between(0, 1 / _SLIP, "neither") | odd.between(_SLIP, np.inf, "neither")
            yield "fail" if slipped.any() else "warn", finding


def _far(table: str, column: str, ratios: pd.Series) -> Message:
    return Message(
        "{table}: {column} in {years} is {ratio:.2g} times its usual value.",
        table=table,
        column=column,
        years=spans(ratios.index),
        ratio=_furthest(ratios),
    )


def _furthest(ratios: pd.Series) -> float:
    return float(ratios.max() if ratios.max() * max(ratios.min(), 1e-300) > 1 else ratios.min())

"""Doubts about age-structured data that are not errors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message

_LIGHTEST_ADULT_G = 15.0
_USUAL_CATCH_TONNES = (1.0, 15e6)
_LARGEST_JUMP = 200.0
_LARGEST_WEIGHT_RATIO = 20.0


def data_checks(
    catch: pd.DataFrame,
    weight: pd.DataFrame,
    catch_weight: pd.DataFrame,
    left_out: Mapping[str, int],
) -> Checks:
    """Return the checks on units and on years that were left out."""
    doubt = _unit_doubt(catch, weight.to_numpy(), catch_weight.to_numpy())
    checks = [
        Check(
            Message("Units"),
            "warn" if doubt else "pass",
            doubt or Message("Weights and catches are of a usual size."),
            Message(
                "Numbers must be in thousands and weights in grams. The option scale of a table "
                "converts them."
            ),
        )
    ]
    checks += [
        Check(
            Message("Years outside the catch"),
            "warn",
            Message("{table}: {count} years were left out.", table=table, count=count),
            Message("Nothing needs doing if the catch covers the years that you mean to assess."),
        )
        for table, count in left_out.items()
    ]
    return Checks(tuple(checks))


def _unit_doubt(
    catch: pd.DataFrame, weight: np.ndarray, catch_weight: np.ndarray
) -> Message | None:
    heaviest = float(np.nanmax(weight))
    if heaviest < _LIGHTEST_ADULT_G:
        return Message("The largest weight is {grams:.3g} g. Are they in kg?", grams=heaviest)
    ratio = float(np.nanmax(catch_weight)) / heaviest
    if not 1 / _LARGEST_WEIGHT_RATIO < ratio < _LARGEST_WEIGHT_RATIO:
        return Message("Catch weights are {ratio:.3g} times the stock weights.", ratio=ratio)
    tonnes = np.nansum(catch.to_numpy() * catch_weight, axis=0) / 1000
    if not _USUAL_CATCH_TONNES[0] < tonnes.max() < _USUAL_CATCH_TONNES[1]:
        return Message("The largest yearly catch is {tonnes:.3g} t.", tonnes=float(tonnes.max()))
    years = catch.columns[tonnes > 0]
    jumps = np.exp(np.abs(np.diff(np.log(tonnes[tonnes > 0]))))
    if (jumps > _LARGEST_JUMP).any():
        return Message(
            "The catch in tonnes changes {factor:,.0f}-fold in {year}.",
            factor=float(jumps.max()),
            year=int(years[jumps.argmax() + 1]),
        )
    return None

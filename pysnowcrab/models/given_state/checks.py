"""Whether the parts of a given state are in the same units."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message
from pysnowcrab.models.age.data_checks import LARGEST_WEIGHT_RATIO, LIGHTEST_ADULT_G
from pysnowcrab.models.age.history import AgeHistory

# How far the state may lie outside the range of a series of its history.
_FARTHEST = 30.0
_SCALED = ("spawning_biomass", "biomass", "catch", "recruits", "exploitation")


def state_checks(state: AgeHistory, history: pd.DataFrame) -> Checks:
    """Return a warning for each sign of a slip in units."""
    remedy = Message(
        "Numbers must be in thousands, weights in grams and the history's biomass in tonnes. The "
        "option scale of a table converts them."
    )
    doubts = _doubts(state, history)
    return Checks(tuple(Check(Message("Units"), "warn", finding, remedy) for finding in doubts))


def _doubts(state: AgeHistory, history: pd.DataFrame) -> Iterator[str]:
    heaviest = float(state.weight.max())
    if heaviest < LIGHTEST_ADULT_G:
        yield Message("The largest weight is {grams:.3g} g. Are they in kg?", grams=heaviest)
    elif state.catch_weight is not None:
        ratio = float(state.catch_weight.max()) / heaviest
        if not 1 / LARGEST_WEIGHT_RATIO < ratio < LARGEST_WEIGHT_RATIO:
            yield Message(
                "{table} holds {ratio:.3g} times the stock weights.",
                table="catch_weight",
                ratio=ratio,
            )
    own = state.trajectories()
    for name in history.columns.intersection(_SCALED):
        given, value = history[name][history[name] > 0], float(own[name].item())
        if given.empty or not value > 0:
            continue
        ends = given.iloc[[-1]] if given.index[-1] == state.years[-1] else given
        nearest = float(np.clip(value, ends.min(), ends.max()))
        if not 1 / _FARTHEST < value / nearest < _FARTHEST:
            yield Message(
                "The numbers and weights give a {quantity} of {value:.3g}, but the history has "
                "{given:.3g}.",
                quantity=name,
                value=value,
                given=nearest,
            )

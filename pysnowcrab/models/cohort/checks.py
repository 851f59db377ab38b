"""Checks on a fitted cohort model, apart from the sampler's."""

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.models.cohort import fisheries
from pysnowcrab.models.cohort.model import CohortModel
from pysnowcrab.models.cohort.step import MOST_EXPLOITATION

# A series is missed if it lies on one side of the fit, by a margin that chance does not explain.
_ONE_SIDED, _LEAST_FACTOR, _CHANCE = 0.8, 1.3, 0.001
_FEWEST_VALUES = 3
_BOTH_SEXES = [(f"female_{instar}_immature", f"male_{instar}_immature") for instar in (8, 9, 10)]


def missed_series_check(residuals: pd.DataFrame) -> Check:
    """Name the series that the fit misses in nearly every year, from logs by (year, series)."""
    from scipy.special import stdtr

    count, mean = residuals.count(), residuals.mean()
    same_side = (residuals * mean > 0).sum()
    chance = 2 * stdtr(count - 1, -(mean / residuals.sem()).abs())
    missed = mean[
        (count >= _FEWEST_VALUES)
        & (same_side >= _ONE_SIDED * count)
        & (mean.abs() > np.log(_LEAST_FACTOR))
        & (chance < _CHANCE)
    ]
    name = Message("Series that the model misses")
    if missed.empty:
        return Check(name, "pass", Message("No series lies far to one side of its fit."))
    findings = [
        Message(
            "{series} is {ratio:.2g} times its fitted value, on the same side in {same} of "
            "{count} years",
            series=series,
            ratio=float(np.exp(value)),
            same=int(same_side[series]),
            count=int(count[series]),
        )
        for series, value in missed.items()
    ]
    # Either sex may be the one that the fit follows, so both are named.
    if pairs := [pair for pair in _BOTH_SEXES if missed.index.isin(pair).any()]:
        for female, male in pairs:
            ratio = float(np.exp(mean[female] - mean[male]))
            text = Message(
                "{female} is {ratio:.2g} times {male}", female=female, ratio=ratio, male=male
            )
            findings += [text] if np.isfinite(ratio) else []
        remedy = Message(
            "The model assumes equal numbers of males and females at instars 8 to 10, and that "
            "no female matures before instar 11. Check the series' unit and instar. If the sexes "
            'really differ, use the size-structured model (model = "size").'
        )
    else:
        remedy = Message(
            "The model assumes that the survey sees all mature crabs equally well, and that the "
            "rates lie within their priors. Check the series' unit, and the priors on its rates."
        )
    return Check(name, "fail", Message("{findings}.", findings=joined(findings)), remedy)


def exploitation_check(model: CohortModel, exploitation: np.ndarray) -> Check:
    """Find the catch that most often uses up a draw's stock, in (name, draw, year) shares."""
    share = (exploitation >= MOST_EXPLOITATION).mean(axis=1)
    name, year = np.unravel_index(share.argmax(), share.shape)
    return Check(
        Message("Catch against stock"),
        "pass" if share.max() <= 0.05 else "warn",
        Message(
            "The catch takes 99% of the stock or more in at most {share:.1%} of draws "
            "({fishery}, {year}).",
            share=float(share.max()),
            fishery=fisheries.NAMES[name],
            year=int(model.data.years[year]),
        ),
        Message("Check that catch and the trawl efficiency; its F is poorly determined."),
    )

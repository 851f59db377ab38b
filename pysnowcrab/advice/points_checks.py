"""Holds the reference points in use against each other and against the stock's history."""

import numpy as np

from pysnowcrab.advice.points import AdoptedPoints, Points, ReferencePoints, levels_of, order_check
from pysnowcrab.advice.proxy import ProxyPoints
from pysnowcrab.core.checks import Check, Verdict
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.messages import Message
from pysnowcrab.stock.fit import Fit

_DOUBTFUL, _ABSURD = 20, 100
_LARGEST_LIKELY_F = 5
_FAR_FROM_ESTIMATE = 2.5


def points_checks(points: Points | None, stock: Fit, selectivity: np.ndarray) -> tuple[Check, ...]:
    """Return the checks on using these points for this stock and selectivity."""
    if points is None:
        return ()
    if isinstance(points, ReferencePoints | ProxyPoints):
        return (*_scale_checks(points, stock), *_selectivity_checks(points, selectivity))
    return (order_check(points), *_scale_checks(points, stock), *_f_checks(points, selectivity))


def estimate_checks(adopted: AdoptedPoints, estimated: Points) -> tuple[Check, ...]:
    """Compare adopted points with those that the same assessment estimates."""
    ratios = adopted.sb_target / estimated.sb_target, adopted.f_msy / estimated.f_msy
    near = all(1 / _FAR_FROM_ESTIMATE < ratio < _FAR_FROM_ESTIMATE for ratio in ratios)
    finding = Message(
        "The adopted target is {target:.3g} times the estimated one, and the adopted Fmsy "
        "{f:.3g} times.",
        target=ratios[0],
        f=ratios[1],
    )
    remedy = Message("Check their units, and that they belong to this curve and selectivity.")
    return (Check(Message("Adopted points"), "pass" if near else "warn", finding, remedy),)


def _scale_checks(points: Points, stock: Fit) -> tuple[Check, ...]:
    series = stock.trajectories["spawning_biomass"].mean("draw")
    least, most = float(series.where(series > 0).min()), float(series.max())
    # A ban level may well be a small part of any biomass on record.
    gaps = {
        name: max(tonnes / most, least / tonnes / (10 if name == "ban" else 1))
        for name, tonnes in levels_of(points).items()
        if tonnes
        and (isinstance(points, AdoptedPoints) or not isinstance(points.levels[name], str))
    }
    name = max(gaps, key=gaps.__getitem__, default="")
    if not gaps.get(name, 0) > _DOUBTFUL:
        return ()
    finding = Message(
        "{level} is {tonnes:,.4g} t, but the spawning biomass has been {least:,.4g} to "
        "{most:,.4g} t.",
        level=f"sb_{name}",
        tonnes=levels_of(points)[name],
        least=least,
        most=most,
    )
    remedy = Message("Give the levels in tonnes, numbers in thousands and weights in grams.")
    verdict: Verdict = "fail" if gaps[name] > _ABSURD else "warn"
    return (Check(Message("Units of the levels"), verdict, finding, remedy),)


def _f_checks(points: AdoptedPoints, selectivity: np.ndarray) -> tuple[Check, ...]:
    if (largest := points.f_msy * float(selectivity.max())) <= _LARGEST_LIKELY_F:
        return ()
    finding = Message("Times the selectivity, it gives an F of {f:.3g} a year.", f=largest)
    remedy = Message("Give Fmsy as a rate per year, on the scale of this selectivity.")
    return (Check(Message("Size of the adopted Fmsy"), "warn", finding, remedy),)


def _selectivity_checks(
    points: ReferencePoints | ProxyPoints, selectivity: np.ndarray
) -> tuple[Check, ...]:
    """Check that an estimated Fmsy is used on the selectivity that it belongs to."""
    own = points._selectivity.to_numpy()
    if len(own) != len(selectivity):
        raise InputError("These reference points are those of a stock with other ages or stages.")
    gap = 100 * float(np.abs(selectivity.ravel() - own).max() / own.max())
    finding = Message("It differs from that of the reference points by {gap:.0f}%.", gap=gap)
    remedy = Message("Fmsy holds for one selectivity only. Give both the same fishing settings.")
    return (Check(Message("Future selectivity"), "warn" if gap > 5 else "pass", finding, remedy),)

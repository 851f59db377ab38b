"""Holds a forecast against common sense."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.advice.basis import inherited_checks
from pysnowcrab.advice.loop import Simulation
from pysnowcrab.advice.points import Points, ReferencePoints
from pysnowcrab.advice.points_checks import points_checks
from pysnowcrab.advice.quantiles import too_close_to_call
from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message

_WILDEST_CV = 5
_USUAL_BETA = 0.8
_FAR = 2
_VERY_FAR = 20


def forecast_checks(
    simulation: Simulation,
    points: Points | None,
    summary: xr.Dataset,
    betas: Mapping[str, float],
    first_rule_year: int,
    horizon: int,
    fixed_catch: Mapping[int, float],
) -> Checks:
    """Return the checks on the points in use, and on the forecast's own numbers."""
    past = simulation.stock.trajectories["catch"].mean("draw").to_numpy()
    past = past[past > 0]
    checks = [
        *points_checks(points, simulation.stock, simulation.pattern.mean_selectivity),
        *_tail_checks(summary),
        *simulation.start_checks(),
    ]
    if isinstance(points, ReferencePoints) and not points.check().passed:
        checks += inherited_checks(points)
    if past.size:
        checks += _fixed_catch_checks(fixed_catch, past)
    if points is not None and betas:
        if past.size and first_rule_year not in fixed_catch:
            checks += _advice_checks(summary.sel(year=first_rule_year), betas, points, past)
        if (deciding := first_rule_year + horizon) in summary["year"]:
            chances = summary["above"].sel(level="target", year=deciding, beta=list(betas))
            checks += _close_call(chances.to_series(), deciding, len(simulation.draws))
    return Checks(tuple(checks))


def _tail_checks(summary: xr.Dataset) -> list[Check]:
    """Warn where a few runaway paths make the mean, as under a random walk in survival."""
    spawners = summary.sel(quantity="spawning_biomass")
    wild = (spawners["sd"] > _WILDEST_CV * spawners["mean"]).any("beta")
    if not wild.any():
        return []
    finding = Message(
        "From {year}, the mean spawning biomass of some scenarios rests on a few extreme paths.",
        year=int(wild.idxmax()),
    )
    remedy = Message("For those years, use the medians and probabilities, not the means.")
    return [Check(Message("Means of the forecast"), "warn", finding, remedy)]


def _fixed_catch_checks(fixed: Mapping[int, float], past: np.ndarray) -> list[Check]:
    return [
        Check(
            Message("Size of the fixed catch"),
            "warn",
            Message(
                "It is {tonnes:,.4g} t in {year}; past catches were {least:,.0f} to {most:,.0f} t.",
                tonnes=tonnes,
                year=year,
                least=past.min(),
                most=past.max(),
            ),
            Message("Check that it is in tonnes."),
        )
        for year, tonnes in fixed.items()
        if tonnes and not past.min() / _VERY_FAR < tonnes < past.max() * _VERY_FAR
    ][:1]


def _advice_checks(
    year: xr.Dataset, betas: Mapping[str, float], points: Points, past: np.ndarray
) -> list[Check]:
    """Point out a catch under the usual beta that is far from every past one, and from MSY."""
    name = min(betas, key=lambda each: abs(betas[each] - _USUAL_BETA))
    if not 0.5 <= betas[name] <= 1:
        return []
    catch = float(year["mean"].sel(beta=name, quantity="catch"))
    known = np.append(past, points.msy if isinstance(points, ReferencePoints) else past[0])
    # Below the limit, a small catch is the rule at work.
    uncut = float(year["above"].sel(beta=name, level="limit")) > 50
    if catch <= _FAR * known.max() and (catch >= known.min() / _FAR**2 or not uncut):
        return []
    finding = Message(
        "At β = {beta} it is {tonnes:,.0f} t, far from the past catches of {least:,.0f} to "
        "{most:,.0f} t and from any estimate of MSY.",
        beta=name,
        tonnes=catch,
        least=past.min(),
        most=past.max(),
    )
    remedy = Message("Check the last year's stock, the selectivity and Fmsy before you rely on it.")
    return [Check(Message("Size of the advice"), "warn", finding, remedy)]


def _close_call(chances: pd.Series, year: int, paths: int) -> list[Check]:
    close = chances[too_close_to_call(chances.to_numpy(), 50, paths)]
    if close.empty:
        return []
    finding = Message(
        "At β = {beta} the chance of the target in {year} is {chance:.2f}%, which is within "
        "simulation error of 50%. Another seed may give another largest β.",
        beta=close.index[0],
        year=year,
        chance=float(close.iloc[0]),
    )
    remedy = Message("Report that β as borderline, or raise simulations.")
    return [Check(Message("Largest β"), "warn", finding, remedy)]

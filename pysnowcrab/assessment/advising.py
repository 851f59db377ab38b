"""From a fitted stock to the advice that an assessment file asks for."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pysnowcrab as sc
from pysnowcrab.advice.assessed import knowingly
from pysnowcrab.advice.points import Points
from pysnowcrab.advice.points_checks import estimate_checks
from pysnowcrab.assessment.members import member_exhibits
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.messages import Message
from pysnowcrab.specification.sections import CurveSection, Fitted, Run, StockFile
from pysnowcrab.stock.exhibits import Exhibit, TableExhibit
from pysnowcrab.stock.fit import Fit


def _curve(section: CurveSection, stock: Fit, run: Run) -> sc.StockRecruit:
    if section.adopted is not None:
        return sc.StockRecruit(section.curve, **dict(section.adopted))
    options: dict[str, Any] = {"autocorrelation": section.autocorrelation, "years": section.years}
    if section.bayesian:
        curve: Any = section.curve
        return sc.fit_bayesian_stock_recruit(stock, curve, priors=section.priors, **options, **run)
    if given := section.covariate:
        options |= {"loss": section.loss, "covariate_lag": given.lag}
        return sc.fit_recruitment_covariate(stock, given.table, section.curve, **options)
    options |= {"loss": section.loss, "per_draw": section.per_draw}
    return sc.fit_stock_recruit(stock, section.curve, **options)


def _forecast_options(file: StockFile, run: Run) -> dict[str, Any]:
    return {**file.future(), "seed": run["seed"], "full_uncertainty": file.full_uncertainty}


def _estimated_points(
    file: StockFile, stock: Fit, curve: sc.StockRecruit | None, run: Run
) -> tuple[sc.ReferencePoints | sc.ProxyPoints, dict[str, Any]]:
    """Return the reference points, and any search for the ban level by its name."""
    wanted, steps = file.reference_points, {}
    seeded, full = {**file.future(), "seed": run["seed"]}, _forecast_options(file, run)
    levels = wanted.model_dump(include={"target", "limit", "ban"})
    if file.proxy_points is not None:
        return file.proxy_points.points(stock, **seeded), {}
    points = sc.reference_points(
        stock, curve, noise=wanted.noise, equilibrium=wanted.equilibrium, **levels, **full
    )
    if wanted.recovery_ban is not None:
        steps["recovery_ban"] = found = sc.recovery_ban_level(
            stock, curve, points, noise=wanted.noise, **dict(wanted.recovery_ban), **seeded
        )
        # NaN if no candidate recovers, which its check reports.
        if found.sb_ban <= points.sb_limit:
            points = points.with_levels(ban=found.sb_ban)
    return points, steps


def advised_forecast(
    file: StockFile, stock: Fit, run: Run, points: Points | None = None
) -> sc.Forecast:
    """Return the forecast under the advised beta alone, by default with the file's own points."""
    curve = _curve(file.stock_recruit, stock, run) if file.takes_curve else None
    points = (
        points or file.reference_points.adopted or _estimated_points(file, stock, curve, run)[0]
    )
    alone = {"beta": (file.projection.advised_beta,), "procedures": {}}
    plan = file.projection.model_copy(update=alone)
    with knowingly():
        return plan.run(stock, curve, points, **_forecast_options(file, run))


def advise(file: StockFile, fitted: Fitted, run: Run) -> tuple[dict[str, Any], Checks]:
    """Return the fields of an Assessment that follow from the fit, and the checks between them."""
    stock, steps, wanted = fitted.stock, dict(fitted.steps), file.reference_points
    future, exhibits = file.future(), list(fitted.exhibits)
    full = _forecast_options(file, run)
    curve = _curve(file.stock_recruit, stock, run) if file.takes_curve else None
    points, on_the_way = _estimated_points(file, stock, curve, run)
    steps |= on_the_way
    if file.proxy_points is not None and isinstance(points, sc.ProxyPoints):
        steps["overfishing_limit"] = limit = file.proxy_points.overfishing_limit(
            stock, curve, points, file.projection, run["seed"], file.full_uncertainty
        )
        exhibits += _limit_exhibits(limit)
    in_use = wanted.adopted or points
    checks = Checks(estimate_checks(wanted.adopted, points) if wanted.adopted else ())
    if file.full_uncertainty and isinstance(points, sc.ReferencePoints):
        exhibits += _by_draw_exhibits(points, sc.stock_status(stock, points, **future))
    if isinstance(stock, sc.EnsembleFit):
        exhibits += member_exhibits(stock, partial(_advice_alone, file, pooled(in_use), run))
    alternatives = {}
    for name, section in file.alternative_stock_recruit.items():
        other = _curve(section, stock, run)
        # Each draw's own levels belong to the curve in use.
        alternatives[name] = file.projection.run(stock, other, pooled(in_use), **full)
        doubts = [check for check in getattr(other, "check", tuple)() if check.verdict != "pass"]
        named = (
            replace(c, name=Message("{check} ({member})", check=c.name, member=name))
            for c in doubts
        )
        checks += Checks(tuple(named))
    forecast = file.projection.run(stock, curve, in_use, **full)
    exhibits += file.fishery.exhibits(forecast, file.projection.advised_beta, file.units.landings)
    return {
        "fit": fitted.fit,
        "stock": stock,
        "steps": steps,
        "recruitment": curve,
        "points": points,
        "adopted": wanted.adopted,
        "status": sc.stock_status(stock, in_use, **future),
        "forecast": forecast,
        "alternatives": alternatives,
        "_step_exhibits": exhibits,
        "_curve_comparison": curve and _compare_curves(stock, file.stock_recruit),
    }, checks


def pooled(points: Points) -> Points:
    """Return the points without each draw's own, which suit only one stock and curve."""
    return replace(points, _own=None) if isinstance(points, sc.ReferencePoints) else points


def _by_draw_exhibits(points: sc.ReferencePoints, status: sc.StockStatus) -> list[Exhibit]:
    spread = Message("Reference points of the single draws, with 90% intervals")
    chances = Message("Chance of each Kobe quadrant and above each draw's own estimated levels (%)")
    return [
        TableExhibit("reference_points_by_draw", spread, points.by_draw(), shown=True),
        TableExhibit("status_by_draw", chances, status.probabilities()),
    ]


def _limit_exhibits(limit: sc.OverfishingLimit) -> list[Exhibit]:
    spread = Message("The overfishing limit and its parts (t), with 90% intervals")
    chances = Message("The catch (t) at each chance of exceeding the overfishing limit")
    return [
        TableExhibit("overfishing_limit", spread, limit.table()),
        TableExhibit("catch_by_chance", chances, limit.by_chance()),
    ]


def _advice_alone(file: StockFile, points: Points, run: Run, member: Fit) -> Mapping[str, float]:
    """Return the catch that one member gives under the ensemble's rule and reference points."""
    with warnings.catch_warnings(action="ignore", category=sc.AssessmentWarning):
        return advised_forecast(file, member, run, points).catch_advice().iloc[0].to_dict()


def _compare_curves(stock: Fit, section: CurveSection) -> Any:
    try:
        return sc.compare_stock_recruit(stock, years=section.years)
    except sc.InputError:
        # Too few pairs, as under an adopted curve with no history: there is nothing to compare.
        return None

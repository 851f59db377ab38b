"""Tells a forecast of an assessment's own stock why it is not the forecast of the report."""

import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.advice.points import Points
from pysnowcrab.advice.scenarios import ManagementProcedure, betas_of
from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.messages import Message
from pysnowcrab.stock.fit import Fit


@dataclass(frozen=True)
class Assessed:
    """What an assessment's advice rests on, beyond the fit, the curve and the points.

    `is_stock` is false for a fit whose bootstrap the advice starts from. `controls` names the
    settings that stand between the harvest rule and the catch.
    """

    forecast: Forecast
    estimated: Points
    is_stock: bool
    controls: tuple[str, ...]


# By the id of each living fit, since a user's own kind of fit may have no hash.
_ASSESSED: dict[int, Assessed] = {}
_KNOWINGLY = ContextVar("knowingly", default=False)
# These change only the simulation error.
_OF_CHANCE = ("seed", "simulations")


def note_assessed(fit: Fit, assessed: Assessed) -> None:
    """Remember, for as long as a fit lives, that it is an assessment's."""
    _ASSESSED[id(fit)] = assessed
    weakref.finalize(fit, _ASSESSED.pop, id(fit), None)


@contextmanager
def knowingly() -> Iterator[None]:
    """Run forecasts that start from all of an assessment's settings, and so need no telling."""
    token = _KNOWINGLY.set(True)
    try:
        yield
    finally:
        _KNOWINGLY.reset(token)


def with_departures(
    forecast: Forecast,
    stock: Fit,
    scenarios: Mapping[str, ManagementProcedure],
    given: Mapping[str, object],
) -> Forecast:
    """Add a check on the settings that the caller left at None, and the assessment did not."""
    if _KNOWINGLY.get() or (assessed := _ASSESSED.get(id(stock))) is None:
        return forecast
    own = assessed.forecast
    names = [
        name
        for name, value in given.items()
        if value is None and _differ(getattr(forecast, name), getattr(own, name))
    ]
    rows = [scenarios[name] for name in betas_of(scenarios)]
    names += [
        name
        for name in assessed.controls
        if rows and not any(getattr(r, name, None) or getattr(r.rule, name, None) for r in rows)
    ]
    if forecast.points is assessed.estimated and own.points is not assessed.estimated:
        names.append("reference_points.adopted")
    if not assessed.is_stock:
        names.append("bootstrap")
    if not names:
        return forecast
    check = Check(
        Message("Settings of the assessment"),
        "pass" if set(names) <= set(_OF_CHANCE) else "warn",
        Message(
            "This stock comes from an assessment, but the numbers are not those of its report. "
            "This forecast does not use these of its settings: {settings}.",
            settings=", ".join(names),
        ),
        Message("Call assessment.project(beta=...), which changes only what you name."),
    )
    return replace(forecast, _checks=forecast.check() + Checks((check,)))


def _differ(one: object, other: object) -> bool:
    try:
        return one is not other and bool(one != other)
    except ValueError:
        # They hold tables, and are not the same object.
        return True

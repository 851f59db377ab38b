"""Amounts and chances, as the first screen writes them."""

from pysnowcrab.advice.forecast import CURRENT, Forecast
from pysnowcrab.core.display import format_number
from pysnowcrab.core.messages import Message
from pysnowcrab.report.cells import rounded_chance


def tonnes(value: float) -> Message:
    """Write an amount with its unit."""
    return Message("{amount} t", amount=format_number(value))


def percent(value: float) -> str:
    """Round a chance, but never to a certainty that it does not reach."""
    if 99.5 <= value < 100:
        return ">99%"
    if 0 < value <= 0.5:
        return "<1%"
    return f"{rounded_chance(value)}%"


def sentences(*parts: str | None) -> str:
    """Join whole sentences, leaving out the missing ones."""
    first, *rest = (part for part in parts if part)
    return Message("{sentence} {more}", sentence=first, more=sentences(*rest)) if rest else first


def scenario_name(forecast: Forecast, scenario: str) -> str:
    """Name a beta, current F, or a procedure of the user's."""
    if scenario == CURRENT:
        return Message("Current F")
    return Message("β = {beta}", beta=scenario) if scenario in forecast._betas else scenario

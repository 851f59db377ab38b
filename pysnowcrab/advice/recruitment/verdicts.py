"""Checks on a maximum-likelihood stock-recruitment fit: bounds and ties."""

import numpy as np

from pysnowcrab.advice.recruitment.estimate import Estimates, spans_a_tie
from pysnowcrab.advice.recruitment.likelihood import LARGEST_RHO
from pysnowcrab.advice.recruitment.settings import StockRecruitSettings
from pysnowcrab.core.checks import Check
from pysnowcrab.core.messages import Message

_LOW_BREAK = Message(
    "The break point is at the smallest observed spawning biomass: the data show no fall in "
    "recruitment, and the slope below it is an assumption."
)
_HIGH_BREAK = Message(
    "The break point is at the largest observed spawning biomass: the data show no plateau, and "
    "its height is an assumption."
)
_STRAIGHT = Message("b has run to zero: the curve is a straight line with no density dependence.")
_FLAT = Message("a and b have run off together: the curve is flat, whatever the spawning biomass.")
_STEEP = Message("b is at its upper bound: recruitment falls implausibly fast with biomass.")
_AT_BOUND = {
    ("hockey-stick", -1): _LOW_BREAK,
    ("hockey-stick", 1): _HIGH_BREAK,
    ("beverton-holt", -1): _STRAIGHT,
    ("beverton-holt", 1): _FLAT,
    ("ricker", -1): _STRAIGHT,
    ("ricker", 1): _STEEP,
}


def bound_check(point: Estimates, curve: str) -> Check:
    """Report a b that is on its bound."""
    return Check(
        Message("Stock-recruitment bounds"),
        "warn" if point.bound[0] else "pass",
        _AT_BOUND.get((curve, int(point.bound[0])), Message("The curve is inside its bounds.")),
        Message("Reference points depend on this. Compare them with those of another curve."),
    )


def tie_check(point: Estimates) -> Check:
    """Report other parameter values that fit equally well."""
    finding = Message("No other values fit equally well.")
    if point.tied[0]:
        name = "b" if spans_a_tie(point.tied_b)[0] else "a"
        ends = getattr(point, f"tied_{name}")[0]
        finding = Message(
            "Any {name} from {low:.5g} to {high:.5g} fits equally well; {chosen:.5g} was taken.",
            name=name,
            low=ends[0],
            high=ends[1],
            chosen=getattr(point, name)[0],
        )
    return Check(
        Message("Stock-recruitment ties"),
        "warn" if point.tied[0] else "pass",
        finding,
        Message('If the range matters to the advice, use loss="l2", whose optimum is one point.'),
    )


def rho_checks(point: Estimates, settings: StockRecruitSettings) -> tuple[Check, ...]:
    """Report a rho that is on its bound."""
    if settings.autocorrelation == "none":
        return ()
    rho = float(point.rho[0])
    at_zero = settings.autocorrelation == "simultaneous" and rho < 1e-4
    on_bound = at_zero or abs(rho) > LARGEST_RHO - 1e-4
    check = Check(
        Message("Recruitment autocorrelation"),
        "warn" if on_bound else "pass",
        Message("rho is on its bound, {rho:.3f}.", rho=rho)
        if on_bound
        else Message("rho is {rho:.3f}.", rho=rho),
        Message('Use autocorrelation="none", or "two-step", which allows a negative rho.')
        if at_zero
        else Message("The residuals do not return to the curve. Fit a shorter run of years."),
    )
    return (check,)


def draws_check(by_draw: Estimates, *, of_members: bool) -> Check:
    """Report how many of the curves of the draws, or of the members, were on a bound or tied."""
    on_bound, count = float(np.mean(by_draw.bound != 0)), len(by_draw.a)
    shares = {"count": count, "bound": on_bound, "tied": float(by_draw.tied.mean())}
    name = Message("Stock-recruitment by draw")
    finding = Message(
        "Of {count:,} draws, {bound:.0%} have b on a bound and {tied:.0%} have a tie.", **shares
    )
    if of_members:
        name = Message("Stock-recruitment by member")
        finding = Message(
            "Of {count} members, {bound:.0%} have b on a bound and {tied:.0%} have a tie.", **shares
        )
    remedy = Message("Reference points depend on this. Compare them with those of another curve.")
    return Check(name, "warn" if on_bound > 0.5 else "pass", finding, remedy)

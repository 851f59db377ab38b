"""Carries the checks of a fit into the advice that rests on it."""

from pysnowcrab.core.checks import Check, Verdict
from pysnowcrab.core.messages import Message
from pysnowcrab.stock.fit import Fit


def inherited_checks(*results: object) -> tuple[Check, ...]:
    """Return a check that carries any result's failure, and the stock's warnings, to the advice."""
    found = [check for each in results if hasattr(each, "check") for check in each.check()]
    failed = [check.name for check in found if check.verdict == "fail"]
    stocks = [each for each in results if isinstance(each, Fit)]
    warned = [check.name for each in stocks for check in each.check() if check.verdict == "warn"]
    if failed:
        finding = Message(
            "The fits that this rests on failed {count} of their checks, such as: {name}.",
            count=len(failed),
            name=failed[0],
        )
    elif warned:
        finding = Message(
            "The fits that this rests on failed no check, but have warnings, such as: {name}.",
            name=warned[0],
        )
    else:
        finding = Message("The fits that this rests on failed no check.")
    remedy = Message("Mend the fit first: its check() says how.")
    verdict: Verdict = "fail" if failed else "warn" if warned else "pass"
    return (Check(Message("Basis of the advice"), verdict, finding, remedy),)

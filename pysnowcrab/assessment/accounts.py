"""Gathers the ledgers and the checks of all the steps of an assessment."""

import warnings
from collections.abc import Iterable

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.errors import AssessmentWarning
from pysnowcrab.core.ledger import Entry, Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.specification.sections import StockFile
from pysnowcrab.stock.abilities import Sampled, offered
from pysnowcrab.stock.fit import Fit


def unused_settings(file: StockFile, source: str) -> Ledger:
    """Return an entry for the settings that the file gives, but that others make idle."""
    idle = [
        f"{at}.{key}"
        for at, section in file.curves().items()
        if section.adopted is not None
        for key in ("loss", "autocorrelation")
        if key in section.model_fields_set
    ]
    reason = Message(
        "The curve is adopted, so nothing is fitted with {keys}.", keys=", ".join(idle)
    )
    return Ledger((Entry(source, "unused", reason, {"setting": tuple(idle)}),) if idle else ())


def unused_sampling(file: StockFile, fit: Fit, source: str) -> Ledger:
    """Return an entry for the settings of a sampler, if the stock was not sampled."""
    idle = tuple(sorted({"method", "sampling"} & file.model_fields_set))
    if not idle or any(offered(each, Sampled) for each in fit._parts()):
        return Ledger()
    reason = Message(
        "This model is not sampled, so it has no use for {keys}.", keys=", ".join(idle)
    )
    return Ledger((Entry(source, "unused", reason, {"setting": idle}, doubtful=True),))


def gathered(
    results: Iterable[object],
    between: Checks,
    ledger: Ledger,
    raised: Iterable[warnings.WarningMessage],
) -> tuple[Checks, Ledger]:
    """List every step's checks once, and then any warning that no check holds.

    A reader's warning that no result has kept joins the ledger.
    """
    others, known = [], {entry.reason for entry in ledger if entry.doubtful}
    for warning in raised:
        text = (
            warning.message.args[0]
            if isinstance(warning.message, Warning) and warning.message.args
            else ""
        )
        if not issubclass(warning.category, AssessmentWarning):
            warnings.warn_explicit(
                warning.message, warning.category, warning.filename, warning.lineno
            )
        elif not (isinstance(text, Message) and set(text.values) == {"table", "note"}):
            others.append(text)
        elif text.values["note"] not in known:
            ledger += [Entry(text.values["table"], "assumed", text.values["note"], doubtful=True)]
    # A step may call a sheet or a column unused that another step has read.
    whole, ledger = ledger, ledger.reconciled()
    untrue = {entry.reason for entry in whole} - {entry.reason for entry in ledger}
    checks = [check for each in results if hasattr(each, "check") for check in each.check()]
    checks = [check for check in checks if check.finding not in untrue]
    checks += between
    # A member of an ensemble, or another curve, gives the same finding under a longer name.
    held = {check.finding for check in checks}
    checks += [check for check in ledger.checks() if check.finding not in held]
    checks += [
        Check(Message("Other warning"), "warn", text)
        for text in others
        if not any(check.finding in text for check in checks)
    ]
    return Checks(tuple(dict.fromkeys(checks))), ledger

"""Says in plain words when a model misses its data, and what to run instead."""

from pysnowcrab.core.checks import Check
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.report.findings import Findings
from pysnowcrab.report.phrases import sentences


def misfit(found: Findings) -> str | None:
    """Return the warning for the top of the report, or None if no check found a misfit."""
    doubts = [check for check in found.check() if check.verdict != "pass"]
    names, parts = {check.name for check in doubts}, []
    if "Predictive check" in names:
        parts.append(
            Message(
                "The model does not fit its data well, so the advice may be off and its intervals "
                "too narrow."
            )
        )
    elif members := [name for check in doubts if (name := _misfitting_member(check))]:
        parts.append(
            Message(
                "These members do not fit their data well: {names}. The advice may be off and its "
                "intervals too narrow.",
                names=joined(members),
            )
        )
    if "Retrospective pattern" in names:
        parts.append(
            Message(
                "Each new year of data revises the estimate in the same direction, so this "
                "year's is likely to be off too."
            )
        )
    return sentences(*parts, found.fit._misfit_remedy()) if parts else None


def _misfitting_member(check: Check) -> str | None:
    values = check.name.values if isinstance(check.name, Message) else {}
    return values.get("member") if values.get("check") == "Predictive check" else None

"""Verdicts on a result, each with what to do about it."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import AssessmentWarning, InputError
from pysnowcrab.core.messages import Message

Verdict = Literal["pass", "warn", "fail"]


@dataclass(frozen=True)
class Check:
    """One check on a result.

    Attributes
    ----------
    name
        What was checked.
    verdict
        ``"pass"``; ``"warn"`` (usable, but read the finding); ``"fail"`` (no basis for advice).
    finding
        What was measured.
    remedy
        What to do if the check did not pass.
    """

    name: str
    verdict: Verdict
    finding: str
    remedy: str = ""


@dataclass(frozen=True, repr=False)
class Checks(Displayed):
    """The checks on a result. Iterate over it for each `Check`; it is true if none failed."""

    checks: tuple[Check, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no check failed. Warnings do not count as failures."""
        return all(check.verdict != "fail" for check in self)

    def table(self) -> pd.DataFrame:
        """Return one row per check: check, verdict, finding and, unless it passed, remedy."""
        rows = [
            (each.name, each.verdict, each.finding, "" if each.verdict == "pass" else each.remedy)
            for each in self
        ]
        return pd.DataFrame(rows, columns=["check", "verdict", "finding", "remedy"], dtype=object)

    def __iter__(self) -> Iterator[Check]:
        return iter(self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def __add__(self, other: "Checks") -> "Checks":
        return Checks(self.checks + other.checks)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        return self._title(), {}, self.table()

    def _title(self) -> str:
        count = len(self.checks)
        failed, warned = (sum(each.verdict == v for each in self) for v in ("fail", "warn"))
        plural = "" if count == 1 else "s"
        return f"{count} check{plural}: {failed} failed, {warned} with a warning"

    def __repr__(self) -> str:
        return "\n".join([self._title(), *(f"  [{c.verdict}] {describe(c)}" for c in self)])


def describe(check: Check) -> str:
    """Put a check on one line, with its remedy unless it passed."""
    if check.verdict == "pass" or not check.remedy:
        return Message("{name}: {remark}", name=check.name, remark=check.finding)
    return Message(
        "{name}: {finding} {remedy}", name=check.name, finding=check.finding, remedy=check.remedy
    )


def warn_about(checks: Checks) -> None:
    """Issue one AssessmentWarning for each check that did not pass."""
    for check in checks:
        if check.verdict != "pass":
            warnings.warn(describe(check), AssessmentWarning, stacklevel=callers_level())


def refuse_failures(checks: Checks) -> None:
    """Raise one InputError for the checks that failed, if any did."""
    if failed := [describe(check) for check in checks if check.verdict == "fail"]:
        raise InputError(" ".join(failed))


def callers_level() -> int:
    """Count the frames up to the user's own line, which is where a warning should point."""

    package = str(Path(__file__).parents[1])
    frame, level = inspect.currentframe(), 0
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    return level

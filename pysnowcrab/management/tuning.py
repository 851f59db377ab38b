"""The search for the largest beta that meets an aim."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pysnowcrab.core.checks import Check, Checks
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.messages import Message

# Betas are tried in hundredths, up to this many.
_MOST = 256


@dataclass(frozen=True, eq=False, repr=False)
class TunedBeta(Displayed):
    """The result of `Evaluation.tune_beta`.

    Attributes
    ----------
    beta
        The largest, to 0.01, that meets the aim. None if not even a beta of zero does.
    percent, error
        Its risk or chance, and the Monte Carlo standard error of that. Without a beta, they are
        those of zero.
    aim
        What was asked, in words.
    """

    beta: float | None
    percent: float
    error: float
    aim: str
    _tried: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """Return each beta that was tried: beta, percent, error, met."""
        return self._tried.copy()

    def check(self) -> Checks:
        """Return whether the aim lies within the betas that can be tried."""
        name, remedy = Message("Tuning of β"), Message("Change the aim, its years or the rule.")
        if self.beta is None:
            finding = Message("Not even β = 0 meets this aim: {aim}", aim=self.aim)
        elif self.beta == _MOST / 100:
            finding = Message(
                "Every β up to {beta} meets this aim: {aim}", beta=self.beta, aim=self.aim
            )
        else:
            finding = Message("β = {beta} just meets this aim: {aim}", beta=self.beta, aim=self.aim)
            return Checks((Check(name, "pass", finding),))
        return Checks((Check(name, "warn", finding, remedy),))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"beta": self.beta, "percent": self.percent, "standard error": self.error}
        return f"Tuned beta. {self.aim}", facts, None


def bisect_beta(
    measure: Callable[[float], tuple[float, float]], meets: Callable[[float], bool], aim: str
) -> TunedBeta:
    """Halve the range of beta. `measure` gives a beta's percent and error, which worsen with it."""
    tried: dict[int, tuple[float, float]] = {}
    # Neither end has been tried: they stand just outside the range.
    low, high = -1, _MOST + 1
    while high - low > 1:
        middle = (low + high) // 2
        tried[middle] = measure(middle / 100)
        low, high = (middle, high) if meets(tried[middle][0]) else (low, middle)
    rows = [(at / 100, *found, meets(found[0])) for at, found in sorted(tried.items())]
    table = pd.DataFrame(rows, columns=["beta", "percent", "error", "met"])
    percent, error = np.array(tried[max(low, 0)]).tolist()
    return TunedBeta(low / 100 if low >= 0 else None, percent, error, aim, table)

"""The name of a scenario in a table: text that also answers to its beta as a number."""

import math
import operator
from collections.abc import Callable
from numbers import Real
from typing import Any, Self


def _either_way(compare: Callable[[Any, Any], bool]) -> Callable[["ScenarioName", Any], bool]:
    def compared(self: "ScenarioName", other: Any) -> bool:
        if isinstance(other, Real):
            return compare(self.beta, round(float(other), 10))
        return compare(str(self), str(other)) if isinstance(other, str) else NotImplemented

    return compared


class ScenarioName(str):
    """Text, so that ``beta == "0.8"`` picks its rows; and ``beta == 0.8`` picks them too.

    A scenario without a beta is neither equal to, above nor below any number.
    """

    beta: float

    def __new__(cls, name: str, beta: float = math.nan) -> Self:
        """Name a scenario, which may have a beta."""
        made = super().__new__(cls, name)
        made.beta = beta
        return made

    __eq__, __ne__ = _either_way(operator.eq), _either_way(operator.ne)  # type: ignore[assignment]
    __lt__, __le__ = _either_way(operator.lt), _either_way(operator.le)  # type: ignore[assignment]
    __gt__, __ge__ = _either_way(operator.gt), _either_way(operator.ge)  # type: ignore[assignment]
    __hash__ = str.__hash__

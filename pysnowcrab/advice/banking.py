"""Banking and borrowing of quota between years."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pysnowcrab.advice.by_year import ByYear, checked_by_year, in_year
from pysnowcrab.advice.catch_limits import Threshold, require_percent, require_threshold
from pysnowcrab.core.errors import InputError, require_choice, require_number


@dataclass(frozen=True, kw_only=True)
class Banking:
    """Quota that is left unfished for the next year, or borrowed from it.

    A year's quota is its advice plus what was carried in. Banked quota lasts one year and is
    fished last, so what is left of it expires. A debt is carried until it is paid. In every year,
    advice + carried in = requested + carried out + expired.

    Attributes
    ----------
    reserve_percent, reserve_tonnes
        What is left unfished: give one of the two, as a number or as a dict by year. A negative
        value is a loan.
    reserve_of
        Whether the percentage is of the ``"quota"`` or of the ``"advice"``.
    carry_cap_percent, carry_cap_tonnes
        The most that may be banked, as a percentage of the advice or in tonnes. By default all.
    lapse_below
        Nothing is reserved or borrowed in a year whose spawning biomass, as the manager sees it,
        is below this: ``"target"``, ``"limit"``, ``"ban"`` or tonnes.
    """

    reserve_percent: ByYear | None = None
    reserve_tonnes: ByYear | None = None
    reserve_of: Literal["quota", "advice"] = "quota"
    carry_cap_percent: float | None = None
    carry_cap_tonnes: float | None = None
    lapse_below: Threshold | None = None

    def __post_init__(self) -> None:
        if (self.reserve_percent is None) == (self.reserve_tonnes is None):
            raise InputError("Banking needs reserve_percent or reserve_tonnes, and not both.")
        percent = checked_by_year(
            "reserve_percent", self.reserve_percent, at_least=-100, at_most=100
        )
        for each in percent.values() if isinstance(percent, Mapping) else [percent]:
            require_percent("reserve_percent", each)
        object.__setattr__(self, "reserve_percent", percent)
        tonnes = checked_by_year("reserve_tonnes", self.reserve_tonnes)
        object.__setattr__(self, "reserve_tonnes", tonnes)
        require_choice("reserve_of", self.reserve_of, ("quota", "advice"))
        require_percent("carry_cap_percent", self.carry_cap_percent, at_least=0)
        if self.carry_cap_tonnes is not None:
            require_number("carry_cap_tonnes", self.carry_cap_tonnes, at_least=0)
        require_threshold("lapse_below", self.lapse_below)

    def _settled(
        self, year: int, advice: np.ndarray, carried_in: np.ndarray, lapsed: np.ndarray | bool
    ) -> dict[str, np.ndarray]:
        """Return the tonnes that are requested, carried_out and expired, by path."""
        quota = advice + carried_in
        base = np.maximum(quota, 0) if self.reserve_of == "quota" else advice
        reserve = base * (in_year(self.reserve_percent, year) or 0) / 100
        reserve += in_year(self.reserve_tonnes, year) or 0
        requested = np.maximum(quota - np.where(lapsed, 0, reserve), 0)
        left = quota - requested
        banked = np.maximum(left - np.maximum(carried_in, 0), 0)
        if self.carry_cap_percent is not None:
            banked = np.minimum(banked, advice * self.carry_cap_percent / 100)
        if self.carry_cap_tonnes is not None:
            banked = np.minimum(banked, self.carry_cap_tonnes)
        carried_out = np.where(left < 0, left, banked)
        return {"requested": requested, "carried_out": carried_out, "expired": left - carried_out}

"""Limits on the change in catch from one year to the next."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pysnowcrab.advice.points import LEVELS, Points, levels_of
from pysnowcrab.advice.recruitment.pairs import whole_years
from pysnowcrab.core.errors import InputError, require_choice, require_number

Threshold = Literal["target", "limit", "ban"] | float


@dataclass(frozen=True, kw_only=True)
class CatchLimits:
    """How far a year's catch may lie from the catch of the year before.

    A year without a catch gives no base, so after a closure the fishery reopens at its advice.

    Attributes
    ----------
    rise_percent, fall_percent
        The largest rise and the largest fall, such as 10. Either may be left out.
    years
        The years in which the limits hold. By default every year of the rule.
    lapse_below
        The limits do not hold in a year whose spawning biomass, as the manager sees it, is below
        this: ``"target"``, ``"limit"``, ``"ban"`` or tonnes. Without it, a limit on the fall
        keeps the fishery open even below the ban level.
    reopening_catch
        The most tonnes that the year after a closure may take.
    """

    rise_percent: float | None = None
    fall_percent: float | None = None
    years: tuple[int, ...] | None = None
    lapse_below: Threshold | None = None
    reopening_catch: float | None = None

    def __post_init__(self) -> None:
        if self.rise_percent is None and self.fall_percent is None:
            raise InputError("Limits need rise_percent, fall_percent or both.")
        require_percent("rise_percent", self.rise_percent, at_least=0)
        require_percent("fall_percent", self.fall_percent, at_least=0, at_most=100)
        object.__setattr__(self, "years", whole_years(self.years))
        if self.years == ():
            raise InputError("years is empty. List at least one, or leave it out.")
        require_threshold("lapse_below", self.lapse_below)
        if self.reopening_catch is not None:
            require_number("reopening_catch", self.reopening_catch, above=0)

    def _applied(
        self, year: int, wanted: np.ndarray, previous: np.ndarray, lapsed: np.ndarray | bool
    ) -> np.ndarray:
        """Return the tonnes that the limits leave of `wanted`, by path."""
        if self.years is not None and year not in self.years:
            return wanted
        held = wanted
        if self.rise_percent is not None:
            held = np.minimum(held, (1 + self.rise_percent / 100) * previous)
        if self.fall_percent is not None:
            held = np.maximum(held, (1 - self.fall_percent / 100) * previous)
        held = np.where((previous > 0) & ~np.asarray(lapsed), held, wanted)
        if self.reopening_catch is not None:
            held = np.where(previous == 0, np.minimum(held, self.reopening_catch), held)
        return held


def require_percent(setting: str, value: float | None, **allowed: float) -> None:
    """Check a percentage, if there is one, and catch a fraction that was written in its place."""
    if value is None:
        return
    require_number(setting, value, **allowed)  # type: ignore[arg-type]
    if 0 < abs(value) < 1:
        raise InputError(
            f"{setting} is a percentage, and {value:g} looks like a fraction. "
            f"For {100 * value:g}%, write {100 * value:g}."
        )


def require_threshold(setting: str, level: object) -> None:
    """Check a level's name or its tonnes, if there is one."""
    if isinstance(level, str):
        require_choice(setting, level, LEVELS)
    elif level is not None:
        require_number(setting, level, above=0)


def threshold_tonnes(level: Threshold | None, points: Points | None) -> float:
    """Return a level in tonnes. No stock is below the lack of one."""
    if not isinstance(level, str):
        return level or 0.0
    if points is None:
        raise InputError(f"The {level} level needs reference points. Give points=..., or tonnes.")
    return levels_of(points)[level]

"""The specification of a VPA, which every refit reuses."""

import numbers
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np

from pysnowcrab.core.errors import (
    InputError,
    one_or_several,
    require_choice,
    require_number,
    require_type,
)

Objective = Literal["log-least-squares", "likelihood", "linear-least-squares"]
TerminalF = Literal["recent-mean", "mean-f-ratio", "selectivity-update", "all-ages"]
ALPHA_RANGE = (0.05, 20.0)


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """How the last year's F is fitted to the indices, each as I = q X^b.

    Attributes
    ----------
    indices
        The names of those to use. By default, all but one that supplies year classes.
    objective
        ``"log-least-squares"``, ``"likelihood"`` (lognormal, with an SD for each index) or
        ``"linear-least-squares"``.
    power
        b: a number or ``"estimate"``, for all indices or by name. It is 1 for those not named.
    peel_power
        Whether a refit to fewer years keeps b ``"held"`` at this fit's, or has it ``"estimated"``.
    peel_gaps
        A refit to fewer years takes the indices ``"as-observed"``, or with gaps ``"carried-back"``
        as frasyr does: an index with no value in a dropped year loses the new last year's too.
    year_after_catch
        Whether values from the year after the last catch are fitted, to that year's survivors.
    shared_sd
        For the ``"likelihood"``: lists of indices that have one SD, such as ``[["a", "b"]]``. The
        name of an index by age stands for all its ages.
    """

    indices: tuple[str, ...] | None = None
    objective: Objective = "log-least-squares"
    power: float | Literal["estimate"] | Mapping[str, float | Literal["estimate"]] = 1.0
    peel_power: Literal["held", "estimated"] = "held"
    peel_gaps: Literal["as-observed", "carried-back"] = "as-observed"
    year_after_catch: bool = True
    shared_sd: tuple[tuple[str, ...], ...] = ()

    def __post_init__(self) -> None:
        require_choice("objective", self.objective, get_args(Objective))
        require_choice("peel_power", self.peel_power, ("held", "estimated"))
        require_choice("peel_gaps", self.peel_gaps, ("as-observed", "carried-back"))
        require_choice("year_after_catch", self.year_after_catch, (True, False))
        groups = one_or_several(self.shared_sd)
        groups = [groups] if groups and all(isinstance(each, str) for each in groups) else groups
        object.__setattr__(self, "shared_sd", tuple(tuple(one_or_several(g)) for g in groups))
        for name in (name for group in self.shared_sd for name in group):
            require_type("Each name in shared_sd", name, str)
        if self.shared_sd and self.objective != "likelihood":
            raise InputError(
                "Under least squares all indices already share one SD. For shared_sd, set the "
                "objective to 'likelihood'."
            )
        if self.indices is not None:
            names = [self.indices] if isinstance(self.indices, str) else self.indices
            require_type("indices", names, list | tuple)
            for name in names:
                require_type("Each name in indices", name, str)
            object.__setattr__(self, "indices", tuple(dict.fromkeys(names)))
        for power in self.power.values() if isinstance(self.power, Mapping) else [self.power]:
            _require_number_or_estimate("power", power)
            if power != 1 and self.objective == "linear-least-squares":
                raise InputError("Linear least squares has no power. Use a log objective for one.")

    def _power_of(self, name: str) -> float:
        """Return b, or NaN if it is to be estimated."""
        power = self.power.get(name, 1.0) if isinstance(self.power, Mapping) else self.power
        return float("nan" if power == "estimate" else power)

    def _sd_groups(self, names: Sequence[str]) -> np.ndarray:
        """Return a number for each index, which is the same for those that share an SD."""
        groups = np.arange(len(names))
        for group, listed in enumerate(self.shared_sd, start=len(names)):
            for at in (at for name in listed for at in indices_called(name, names)):
                if len(names) <= groups[at] != group:
                    raise InputError(f"shared_sd lists {names[at]} twice. Keep it in one group.")
                groups[at] = group
        return groups


@dataclass(frozen=True, kw_only=True)
class Ridge:
    """The penalty of a ridge VPA: (1 - lambda) x objective + lambda x the sum of squared F.

    Attributes
    ----------
    weight
        lambda, from 0 to below 1.
    eta, eta_ages
        If given, the squares at `eta_ages` count eta times, and the others 1 - eta times.
    """

    weight: float
    eta: float | None = None
    eta_ages: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        require_number("The ridge weight, lambda,", self.weight, at_least=0, below=1)
        object.__setattr__(self, "eta_ages", whole_numbers("eta_ages", self.eta_ages))
        if self.eta is not None:
            require_number("eta", self.eta, at_least=0, at_most=1)
        if (self.eta is None) == bool(self.eta_ages):
            raise InputError("eta and eta_ages go together. Give both, or neither.")


@dataclass(frozen=True, kw_only=True)
class SurveyedClasses:
    """Recent year classes whose size is taken from a survey, and not from their catch.

    Attributes
    ----------
    index
        The name of an index of numbers at one age.
    years
        The survey years that supply a class each. The last may be the year after the catch.
    method
        ``"regression"`` of log VPA numbers on the log index, or the ``"ratio"`` of their sums.
    calibration_years
        The years of that regression or ratio. By default, all those before `years`.
    """

    index: str
    years: tuple[int, ...]
    method: Literal["regression", "ratio"] = "regression"
    calibration_years: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        require_type("index", self.index, str)
        require_choice("method", self.method, ("regression", "ratio"))
        object.__setattr__(self, "years", whole_numbers("years", self.years, fewest=1))
        if self.calibration_years is not None:
            earlier = whole_numbers("calibration_years", self.calibration_years, fewest=1)
            object.__setattr__(self, "calibration_years", earlier)
            if shared := set(earlier) & set(self.years):
                raise InputError(f"{min(shared)} is supplied. Take it out of calibration_years.")


@dataclass(frozen=True, kw_only=True)
class VpaSettings:
    """How a VPA is set up.

    Attributes
    ----------
    terminal_f
        The rule for the last year's F: ``"recent-mean"`` (untuned), or one of the tuned rules
        ``"mean-f-ratio"``, ``"selectivity-update"`` and ``"all-ages"``. By default it is
        ``"selectivity-update"`` if there is an index to tune to, and else ``"recent-mean"``.
    recent_years
        The years that the first three rules average: a list, or a count of those before the last.
    untuned_ages
        Ages whose last F is its plain mean over some years, whatever the rule, as
        ``{0: (2018, 2019)}``.
    selectivity_scale
        Whether a year's selectivity is its F over the ``"largest-f"`` or that of the
        ``"oldest-age"``.
    catch_equation
        ``"pope"`` or ``"baranov"``.
    alpha
        F at the oldest age over F at the age below: a number, or ``"estimate"``.
    rising_plus_age
        In a year followed by a higher plus age, the plus group is its ``"own-cohort"``, or has a
        ``"shared-f"`` with the age below.
    tuning, ridge
        See `Tuning` and `Ridge`.
    recruits
        Thousands at the youngest age for recent year classes that are known, by year.
    surveyed_classes
        See `SurveyedClasses`.
    """

    terminal_f: TerminalF | None = None
    recent_years: int | tuple[int, ...] = 3
    untuned_ages: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    selectivity_scale: Literal["largest-f", "oldest-age"] = "largest-f"
    catch_equation: Literal["pope", "baranov"] = "pope"
    alpha: float | Literal["estimate"] = 1.0
    rising_plus_age: Literal["own-cohort", "shared-f"] = "own-cohort"
    tuning: Tuning = field(default_factory=Tuning)
    ridge: Ridge | None = None
    recruits: Mapping[int, float] = field(default_factory=dict)
    surveyed_classes: SurveyedClasses | None = None

    def __post_init__(self) -> None:
        if self.terminal_f is not None:
            require_choice("terminal_f", self.terminal_f, get_args(TerminalF))
        require_choice("selectivity_scale", self.selectivity_scale, ("largest-f", "oldest-age"))
        require_choice("catch_equation", self.catch_equation, ("pope", "baranov"))
        require_choice("rising_plus_age", self.rising_plus_age, ("own-cohort", "shared-f"))
        _require_number_or_estimate("alpha", self.alpha, *ALPHA_RANGE)
        require_type("tuning", self.tuning, Tuning)
        require_type("ridge", self.ridge, Ridge | None)
        require_type("surveyed_classes", self.surveyed_classes, SurveyedClasses | None)
        if isinstance(self.recent_years, numbers.Number):
            require_number("A count of recent_years", self.recent_years, at_least=1, whole=True)
        else:
            years = whole_numbers("recent_years", self.recent_years, fewest=1)
            object.__setattr__(self, "recent_years", years)
        by_age = {
            age: whole_numbers(f"untuned_ages at age {age}", years, fewest=1)
            for age, years in _whole_keys("untuned_ages", self.untuned_ages).items()
        }
        object.__setattr__(self, "untuned_ages", by_age)
        object.__setattr__(self, "recruits", _whole_keys("recruits", self.recruits))
        for year, thousands in self.recruits.items():
            require_number(f"recruits of {year}", thousands, above=0)
        if self.terminal_f == "recent-mean" and (self.ridge or self.alpha == "estimate"):
            raise InputError(
                "A ridge penalty and an estimated alpha need indices, and terminal_f "
                "'recent-mean' uses none. Choose a tuned rule, such as 'all-ages'."
            )

    def _moved(self, years: int) -> "VpaSettings":
        """Return the settings with every window of years moved; supplied recruits apart."""

        def move(window: Any) -> Any:
            return tuple(y + years for y in window) if isinstance(window, tuple) else window

        surveyed = self.surveyed_classes
        if surveyed is not None:
            earlier = move(surveyed.calibration_years)
            surveyed = replace(surveyed, years=move(surveyed.years), calibration_years=earlier)
        return replace(
            self,
            recent_years=move(self.recent_years),
            untuned_ages={age: move(y) for age, y in self.untuned_ages.items()},
            surveyed_classes=surveyed,
        )

    @classmethod
    def _from_dict(cls, stored: Mapping[str, Any]) -> "VpaSettings":
        parts = {"tuning": Tuning, "ridge": Ridge, "surveyed_classes": SurveyedClasses}
        # The first release did not tune to the year after the catch.
        stored = {**stored, "tuning": {"year_after_catch": False, **stored["tuning"]}}
        built = {name: kind(**stored[name]) for name, kind in parts.items() if stored[name]}
        return cls(**{**stored, **built})


def indices_called(name: str, names: Sequence[str]) -> list[int]:
    """Return the position of the index with this name, or else those of its ages."""
    pattern = re.escape(name) + ("" if name in names else r"_\d+")
    return [at for at, each in enumerate(names) if re.fullmatch(pattern, each)]


def whole_numbers(setting: str, given: Any, fewest: int = 0) -> tuple[int, ...]:
    """Return one whole number or several as a sorted tuple."""
    values = one_or_several(given)
    for value in values:
        require_number(f"Each of {setting}", value, at_least=0, whole=True)
    if len(values) < fewest:
        raise InputError(f"{setting} is empty. List at least {fewest}.")
    return tuple(sorted({int(value) for value in values}))


def _whole_keys(setting: str, given: Any) -> dict[int, Any]:
    # JSON and TOML have only text for keys.
    if not hasattr(given, "items") or not all(str(key).isdecimal() for key, _ in given.items()):
        raise InputError(f"{setting} must be a dict with whole numbers for keys; got {given!r}.")
    return dict(sorted((int(key), value) for key, value in given.items()))


def _require_number_or_estimate(
    setting: str, value: object, lowest: float | None = None, highest: float | None = None
) -> None:
    if isinstance(value, str):
        require_choice(setting, value, ["estimate"])
    else:
        require_number(setting, value, at_least=lowest, at_most=highest)

"""What is assumed about the future of fishing and of biology."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from pysnowcrab.core.errors import (
    InputError,
    require_choice,
    require_number,
    require_type,
    suggest,
)
from pysnowcrab.stock.recruits import Recruitment, Supply

Years = int | tuple[int, ...]
ByAge = float | Mapping[int, float]
ByClass = Mapping[int | str, float]
Current = Literal["mean", "random-year", "spr-matched"]
LARGEST_F = 100.0
_LARGEST_BIOLOGY = {
    **dict.fromkeys(("weight", "catch_weight", "spawning_weight"), 1e9),
    "maturity": 1.0,
    "natural_mortality": 10.0,
}


@dataclass(frozen=True, kw_only=True)
class Fishing:
    """The pattern of future fishing, and what "current F" means.

    Values by class are a dict or Series by age, or for the crab by fishery (its five fisheries,
    ``male_hard`` and ``total``). Years are a count of last years, or a list of years.

    Attributes
    ----------
    selectivity
        What the F of reference points and rules multiplies, used as given. By default it is each
        draw's mean F over `selectivity_years`, scaled to 1 at its largest age (for the crab, at
        the females).
    selectivity_years
        By default the same as `current_years`.
    current_years
        The years of current F. By default the last 3, or the crab model's ``current_f_years``.
    current
        ``"mean"`` of those years; ``"random-year"``, the whole F of one of them, drawn anew for
        each path and year; ``"spr-matched"``, the multiple of the selectivity that has the %SPR
        of their mean.
    current_f
        In place of those years: F by class, or one number that multiplies the selectivity.
    bycatch_before_recruitment
        Crab only. Whether the curve's recruits, of instar 10, have met the change in bycatch in
        their two years as instars 8 and 9.
    """

    selectivity: ByClass | None = None
    selectivity_years: Years | None = None
    current_years: Years | None = None
    current: Current = "mean"
    current_f: float | ByClass | None = None
    bycatch_before_recruitment: bool = True

    def __post_init__(self) -> None:
        require_choice("current", self.current, get_args(Current))
        require_choice("bycatch_before_recruitment", self.bycatch_before_recruitment, (True, False))
        for name in ("selectivity_years", "current_years"):
            object.__setattr__(self, name, checked_years(name, getattr(self, name)))
        for name in ("selectivity", "current_f"):
            object.__setattr__(self, name, _by_label(name, getattr(self, name), LARGEST_F))
        if isinstance(self.selectivity, float):
            raise InputError("selectivity is given by age or fishery, such as {1: 0.2, 2: 1}.")
        if self.selectivity is not None and self.selectivity_years is not None:
            raise InputError("Give selectivity or selectivity_years, not both.")
        if self.current_f is not None and self.current == "random-year":
            raise InputError("current_f is one fixed F, so current cannot be 'random-year'.")


@dataclass(frozen=True, kw_only=True)
class DensityDependence:
    """Maturity or weight that follows the numbers N of the same year, in thousands.

    Maturity is ``intercept + slope N + z``. Each weight is multiplied by
    ``exp(intercept + slope ln N + z)``. The noise z is normal with mean ``-sd^2 / 2``, independent
    by age and year. Whatever is left out is taken from the stock's history, for each age apart.

    Attributes
    ----------
    quantity
        ``"maturity"`` or ``"weight"``.
    ages
        The ages that it applies to; by default all.
    numbers
        N is that of the ``"own-age"``, or the ``"total"`` over the ages.
    intercept, slope
        Give both or neither. By default they are fitted by least squares.
    sd
        By default the root mean square of the history's residuals; 0 without a history.
    lowest, highest
        Bounds on the maturity, or on the multiplier of weight. By default the observed range;
        without a history, 0 to 1 and 1/3 to 3.
    years
        The years of the history to use; by default all.
    """

    quantity: Literal["maturity", "weight"]
    ages: tuple[int, ...] | None = None
    numbers: Literal["own-age", "total"] = "own-age"
    intercept: float | None = None
    slope: float | None = None
    sd: float | None = None
    lowest: float | None = None
    highest: float | None = None
    years: Years | None = None

    def __post_init__(self) -> None:
        require_choice("quantity", self.quantity, ("maturity", "weight"))
        require_choice("numbers", self.numbers, ("own-age", "total"))
        object.__setattr__(self, "years", checked_years("years", self.years))
        if self.ages is not None:
            listed = self.ages if isinstance(self.ages, Iterable) else [self.ages]
            object.__setattr__(self, "ages", _whole_numbers("ages", listed))
        if (self.intercept is None) != (self.slope is None):
            raise InputError("Give both intercept and slope, or neither to have them fitted.")
        bounds = {"at_least": 0, "at_most": 1 if self.quantity == "maturity" else 100}
        ranges: dict[str, Any] = {"intercept": {}, "slope": {}, "sd": {"at_least": 0}}
        for name, allowed in (ranges | {"lowest": bounds, "highest": bounds}).items():
            if getattr(self, name) is not None:
                require_number(name, getattr(self, name), **allowed)
        if self.lowest is not None and self.highest is not None:
            require_number("highest", self.highest, at_least=self.lowest)


@dataclass(frozen=True, kw_only=True)
class Biology:
    """The future biology of an age-structured stock. A crab's is in its `CohortSettings`.

    Attributes
    ----------
    years
        Whatever is not given is the mean over these years: a count of last years or a list of
        years. By default the last 3.
    weight, maturity, natural_mortality
        Grams, the fraction mature and M per year: a dict or Series by age, or one number.
    catch_weight, spawning_weight
        Grams in the catch and at spawning, if they differ from `weight`.
    spawning
        ``"year-start"``, or ``"year-end"``: a year's spawning biomass is then the survivors of
        the year before, at the maturity and spawning weight of the age that they had in it.
    density_dependence
        Any number of `DensityDependence`. Per-recruit values do not use them.
    by_year
        Values that hold in single years of a forecast, for any of the five quantities: a
        DataFrame of ages by years, or a dict such as ``{"weight": {2025: {1: 40, 2: 80}}}``.
        Other years, and reference points, have the values above.
    """

    years: Years | None = None
    weight: ByAge | None = None
    maturity: ByAge | None = None
    natural_mortality: ByAge | None = None
    catch_weight: ByAge | None = None
    spawning_weight: ByAge | None = None
    spawning: Literal["year-start", "year-end"] = "year-start"
    density_dependence: tuple[DensityDependence, ...] = ()
    by_year: Mapping[str, Mapping[int, ByAge]] | None = None

    def __post_init__(self) -> None:
        require_choice("spawning", self.spawning, ("year-start", "year-end"))
        object.__setattr__(self, "years", checked_years("years", self.years))
        for name, most in _LARGEST_BIOLOGY.items():
            if isinstance(getattr(self, name), pd.DataFrame):
                raise InputError(
                    f"{name} must carry its labels: give a dict or a Series. A table of ages by "
                    f"years goes in by_year={{{name!r}: table}}."
                )
            object.__setattr__(self, name, _by_label(name, getattr(self, name), most))
        if self.by_year is not None:
            require_type("by_year", self.by_year, Mapping)
            by_year = {name: _by_year(name, given) for name, given in self.by_year.items()}
            object.__setattr__(self, "by_year", by_year)
        given = self.density_dependence
        lines = tuple(given) if isinstance(given, list | tuple) else (given,)
        for line in lines:
            require_type("Each of density_dependence", line, DensityDependence)
        object.__setattr__(self, "density_dependence", lines)

    def _dated(self) -> dict[int, "Biology"]:
        """Return the biology of each year that has values of its own."""
        changes: dict[int, dict[str, Any]] = {}
        for name, years in (self.by_year or {}).items():
            for year, values in years.items():
                changes.setdefault(year, {})[name] = values
        return {year: replace(self, by_year=None, **own) for year, own in sorted(changes.items())}


@dataclass(frozen=True, eq=False, kw_only=True)
class Assumptions:
    """All that a model's dynamics are given.

    Attributes
    ----------
    biology, fishing
        The user's settings.
    recruitment
        Future recruits, if the user gave a curve.
    draws, seed
        The draw that each path starts from, and the seed of any error in the dynamics.
    full_uncertainty
        Whether the forecast is to carry all that the reports' own methods leave out.
    """

    biology: Biology | None = None
    fishing: Fishing | None = None
    recruitment: Recruitment | None = None
    draws: np.ndarray = field(default_factory=lambda: np.arange(0))
    seed: int = 0
    full_uncertainty: bool = False

    def __post_init__(self) -> None:
        require_type("biology", self.biology, Biology | None)
        require_type("fishing", self.fishing, Fishing | None)

    def supply(self, parents: float | None = None) -> Supply:
        """Start a run of recruits, for a model that needs a curve."""
        if self.recruitment is None:
            raise InputError("recruitment must be a StockRecruit for this model; got None.")
        return self.recruitment.supply(parents)


def year_positions(setting: str, years: Years | None, usual: int, known: np.ndarray) -> np.ndarray:
    """Return where a setting's years stand among the known ones."""
    if years is None:
        years = min(usual, len(known))
    span = f"the stock has the years {known[0]} to {known[-1]}"
    if isinstance(years, int):
        if years > len(known):
            raise InputError(
                f"{setting}: {years} is a count of last years, but {span}. Lower it; "
                f"to name one year, put it in a list, as [{known[-1]}]."
            )
        return np.arange(len(known) - years, len(known))
    if absent := sorted(set(years) - set(known.tolist())):
        raise InputError(f"{setting} lists {absent[0]}, but {span}.")
    return np.searchsorted(known, years)


def aligned(setting: str, given: float | Mapping, labels: Sequence[int | str]) -> np.ndarray:
    """Return a setting's values in the order of `labels`, as a column."""
    if not isinstance(given, Mapping):
        return np.full((len(labels), 1), float(given))
    values, names = {str(label): value for label, value in given.items()}, [*map(str, labels)]
    if unknown := [label for label in values if label not in names]:
        raise InputError(f"{setting}: {unknown[0]!r} is not known. {suggest(unknown[0], names)}")
    if lacking := [name for name in names if name not in values]:
        raise InputError(f"{setting} has no value for {', '.join(lacking)}. Give one for each.")
    return np.array([[values[name]] for name in names], dtype=float)


def checked_years(setting: str, years: Any) -> Years | None:
    """Check a count of last years or a list of years, and return it in plain form."""
    if years is None:
        return None
    if isinstance(years, Iterable) and not isinstance(years, str):
        return _whole_numbers(setting, years)
    require_number(setting, years, at_least=1, whole=True)
    return int(years)


def _whole_numbers(setting: str, values: Iterable) -> tuple[int, ...]:
    listed = list(values)
    if not listed:
        raise InputError(f"{setting} is empty. List at least one, or leave it out.")
    for value in listed:
        require_number(f"Each of {setting}", value, whole=True)
    return tuple(sorted({int(value) for value in listed}))


def _by_year(name: str, given: Any) -> dict[int, Any]:
    require_choice("A quantity of by_year", name, _LARGEST_BIOLOGY)
    require_type(f"by_year of {name}", given, Mapping | pd.DataFrame)
    values = {}
    for label, by_age in given.items():
        if not (str(label).isdecimal() and len(str(label)) == 4):
            raise InputError(f"by_year of {name} is listed by year, such as 2025; got {label!r}.")
        values[int(label)] = _by_label(f"{name} in {label}", by_age, _LARGEST_BIOLOGY[name])
    return values


def _by_label(setting: str, given: Any, most: float) -> float | dict | None:
    """Return a number or a plain dict. A blank is left out, and is missed where it is needed."""
    if given is None:
        return None
    if isinstance(given, list | tuple | np.ndarray | pd.DataFrame):
        raise InputError(f"{setting} must carry its labels: give a dict or a Series.")
    if not isinstance(given, Mapping | pd.Series):
        require_number(setting, given, at_least=0, at_most=most)
        return float(given)
    values: dict[int | str, float] = {}
    for label, value in given.items():
        text = str(label).removesuffix("+")
        key = int(text) if text.isdecimal() else text
        if key in values:
            raise InputError(f"{setting} lists {key} twice. Keep one value for it.")
        if not (isinstance(value, float) and np.isnan(value)):
            require_number(f"{setting} of {label}", value, at_least=0, at_most=most)
            values[key] = float(value)
    return values

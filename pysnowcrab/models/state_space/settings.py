"""The structure of the state-space model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np

from pysnowcrab.core.errors import InputError, require_choice, require_number

Errors = Literal["normal", "student-t"]
Recruits = Literal["ar1", "random-walk"]
Correlation = Literal["ar1", "equal", "independent"]

NAMED_INDICES = ("correlated_indices", "power_indices", "drifting_indices")
BY_SURVEY = ("catchability_from_ages", "index_sd_from_ages")
PRECISIONS = ("observation_cv", "observation_weights")


@dataclass(frozen=True, kw_only=True)
class StateSpaceSettings:
    """Which ages share parameters, and the form of the processes and of the errors.

    A *survey* is an index that was read by age, or a Lowestoft fleet. Its ages are the *series*
    ``name_1``, ``name_2`` and so on. Any other index is a survey of one series.

    Attributes
    ----------
    flat_f_from_age
        This age and all older ones share one F. By default the two oldest do, as in a VPA. If the
        indices and most of the catch end three ages or more below the oldest, F is flat from there.
    catch_sd_from_ages
        The ages at which a new observation SD of the catch starts. By default the youngest fished
        age has one SD and the rest another. With ``()``, all share one.
    observation_errors
        ``"normal"`` on the log scale, or ``"student-t"`` to give outliers less weight.
    recruitment
        Log recruits are ``"ar1"``, around a constant level, or a ``"random-walk"``.
    fished_from_age
        Younger ages have F = 0. By default they are those without any catch, or whose catch is
        zero in most years and under 0.1% of the tonnes.
    f_correlation
        The yearly steps of log F are correlated between ages by ``"ar1"``, which fades with the
        difference in age, or are ``"equal"`` for all pairs of ages, or ``"independent"``.
    f_sd_from_ages
        The ages at which a new SD of those steps starts. By default all share one.
    catchability_from_ages, index_sd_from_ages
        By survey, the ages at which a new catchability, or a new SD, starts. With ``()``, all its
        ages share one. In a survey that is not named, each age has its own.
    correlated_indices
        The surveys whose errors in one year are correlated over ages, by AR(1).
    power_indices
        The surveys or series that follow a power of the stock. Each catchability has its power.
        By default none do, unless the default F is flat from a lower age, as above: then those do
        that clearly rise faster than the year classes in the catch.
    drifting_indices
        The surveys or series whose log catchability is a random walk. Each name gets one walk.
    scaled_catch_years
        The years whose true catch is the reported one times an estimated factor, one a year.
    observation_cv, observation_weights
        By survey, series or ``"catch"``: a number, a dict or Series by year, or a table. A known
        CV adds to the estimated error. A weight divides the variance of the error.
    """

    flat_f_from_age: int | None = None
    catch_sd_from_ages: tuple[int, ...] | None = None
    observation_errors: Errors = "normal"
    recruitment: Recruits = "ar1"
    fished_from_age: int | None = None
    f_correlation: Correlation = "ar1"
    f_sd_from_ages: tuple[int, ...] = ()
    catchability_from_ages: Mapping[str, tuple[int, ...]] | None = None
    index_sd_from_ages: Mapping[str, tuple[int, ...]] | None = None
    correlated_indices: tuple[str, ...] = ()
    power_indices: tuple[str, ...] | None = None
    drifting_indices: tuple[str, ...] = ()
    scaled_catch_years: tuple[int, ...] = ()
    observation_cv: Mapping[str, Any] | None = None
    observation_weights: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        require_choice("observation_errors", self.observation_errors, get_args(Errors))
        require_choice("recruitment", self.recruitment, get_args(Recruits))
        require_choice("f_correlation", self.f_correlation, get_args(Correlation))
        for tidy, settings in (
            (_age, ("flat_f_from_age", "fished_from_age")),
            (_ages, ("catch_sd_from_ages", "f_sd_from_ages")),
            (_ages_by_survey, BY_SURVEY),
            (_names, NAMED_INDICES),
            (_years, ("scaled_catch_years",)),
            (_precisions, PRECISIONS),
        ):
            for name in settings:
                if (given := getattr(self, name)) is not getattr(StateSpaceSettings, name):
                    object.__setattr__(self, name, tidy(name, given))


def _age(setting: str, given: Any) -> int:
    require_number(setting, given, at_least=0, whole=True)
    return int(given)


def _listed(setting: str, given: Any, example: str) -> tuple[int, ...]:
    if not isinstance(given, list | tuple | range | np.ndarray):
        raise InputError(f"{setting} lists {example}; got {given!r}.")
    return tuple(sorted({_age(f"Each of {setting}", each) for each in given}))


def _ages(setting: str, given: Any) -> tuple[int, ...]:
    return _listed(setting, given, "ages, such as (2, 3)")


def _years(setting: str, given: Any) -> tuple[int, ...]:
    return _listed(setting, given, "years, such as (1993, 1994)")


def _by_name(setting: str, given: Any, example: str) -> Mapping[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f'{setting} is by name, such as {{"survey": {example}}}; got {given!r}.')
    return given


def _ages_by_survey(setting: str, given: Any) -> dict[str, tuple[int, ...]]:
    named = _by_name(setting, given, "(2, 4)")
    return {name: _ages(f"{setting} of {name}", ages) for name, ages in named.items()}


def _names(setting: str, given: Any) -> tuple[str, ...]:
    names = [given] if isinstance(given, str) else given
    if not (isinstance(names, list | tuple) and all(isinstance(each, str) for each in names)):
        raise InputError(f'{setting} lists names, such as ["survey"]; got {given!r}.')
    return tuple(dict.fromkeys(names))


def _precisions(setting: str, given: Any) -> dict[str, Any]:
    """Make whole numbers of the years, which a saved file holds as text."""

    def year(name: str, key: Any) -> int:
        return _age(f"Each year in {setting} of {name}", int(key) if str(key).isdigit() else key)

    return {
        name: {year(name, y): v for y, v in each.items()} if isinstance(each, Mapping) else each
        for name, each in _by_name(setting, given, "0.2").items()
    }

"""Settings that are one number for every year, or a number for each of some years."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from pysnowcrab.core.errors import InputError, require_number

ByYear = float | Mapping[int, float]


def checked_by_year(setting: str, given: Any, *, single: bool = True, **allowed: Any) -> Any:
    """Return None, a plain dict by year or, if `single`, a number. `allowed` is their range."""
    if given is None:
        return None
    if not isinstance(given, Mapping | pd.Series):
        if not single:
            raise InputError(f"{setting} is given by year, as in {{2030: ...}}; got {given!r}.")
        require_number(setting, given, **allowed)
        return float(given)
    for year, value in given.items():
        require_number(f"Each year of {setting}", year, whole=True)
        require_number(f"{setting} of {year}", value, **allowed)
    return {int(year): float(value) for year, value in given.items()}


def in_year(setting: ByYear | None, year: int) -> float | None:
    """Return a setting's value in one year, or None if it has none."""
    return setting.get(year) if isinstance(setting, Mapping) else setting


def require_years_within(settings: Mapping[str, object], years: range, what: str) -> None:
    """Raise an InputError if any setting names a year outside `years`, which are `what`."""
    for setting, given in settings.items():
        named = given if isinstance(given, Iterable) else ()
        if outside := [year for year in named if year not in years]:
            raise InputError(
                f"{setting} lists {outside[0]}, but {what} are {years[0]} to {years[-1]}. "
                "Remove that year, or change those years."
            )

"""The defaults that depend on the stock: for young fish seldom caught, and old fish seldom seen.

The choices are written into the fit's settings, so that every refit makes the same ones.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pysnowcrab.core.ledger import Entry
from pysnowcrab.core.messages import Message, joined
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.state_space.layout import Layout
from pysnowcrab.models.state_space.settings import StateSpaceSettings

# The share of the oldest fish that is taken to be caught each year, where a rough stock will do.
TYPICAL_EXPLOITATION = 0.3
_NEGLIGIBLE_CATCH = 0.001
_MOST_OF_THE_CATCH = 0.75
_MOST_UNSEEN_AGES = 2
_LEAST_POWER, _POWER_ERRORS, _FEWEST_VALUES = 1.1, 3.0, 10


def with_defaults(data: AgeData, settings: StateSpaceSettings) -> StateSpaceSettings:
    """Return the settings, with those chosen that the stock needs and the user did not give."""
    return _for_unseen_old(Layout(data, _for_rare_young(Layout(data, settings))))


def _for_rare_young(layout: Layout) -> StateSpaceSettings:
    """Leave unfished the young ages whose catch is mostly zero, and negligible otherwise.

    Zeros count as missing, so nothing but a few values would keep their F from that of the prior.
    """
    data, settings = layout.data, layout.settings
    tonnes = (data.catch * data.catch_weight).sum(axis=1).cumsum()
    mostly_zero = (data.catch > 0).sum(axis=1) <= (data.catch == 0).sum(axis=1)
    first = int((mostly_zero & (tonnes < _NEGLIGIBLE_CATCH * tonnes.iloc[-1])).idxmin())
    named = [*settings.f_sd_from_ages, *(settings.catch_sd_from_ages or ()), data.ages[-2]]
    named += [] if settings.flat_f_from_age is None else [settings.flat_f_from_age]
    if settings.fished_from_age is None and layout.first_fished_age < first <= min(named):
        return replace(settings, fished_from_age=first)
    return settings


def _for_unseen_old(layout: Layout) -> StateSpaceSettings:
    """Choose a flat F, and powers, if many old ages are in no index and rare in the catch.

    There a falling F on many old fish fits as well as a flat F on few, and a survey that
    overstates strong year classes is never put right at an older age.
    """
    settings = layout.settings
    if settings.flat_f_from_age is not None or (age := _last_seen_age(layout)) is None:
        return settings
    if max(settings.f_sd_from_ages, default=0) > age:
        return settings
    powers = settings.power_indices
    chosen = _steep_surveys(layout, age) if powers is None else powers
    return replace(settings, flat_f_from_age=age, power_indices=chosen)


def default_entries(layout: Layout) -> Iterator[Entry]:
    """Say why the settings are as `_for_unseen_old` makes them, if they are."""
    if (age := _last_seen_age(layout)) is None or age != layout.settings.flat_f_from_age:
        return
    reason = Message(
        "No index covers the oldest ages, so F is the same from age {age} on. flat_f_from_age "
        "sets that age.",
        age=age,
    )
    yield Entry(layout.data._catch_name, "assumed", reason)
    if (powers := layout.settings.power_indices) and powers == _steep_surveys(layout, age):
        reason = Message(
            "These vary more than the year classes in the catch do, so they follow an estimated "
            "power of the stock: {names}.",
            names=joined(powers),
        )
        yield Entry("power_indices", "assumed", reason)


def slope_within_series(x: pd.DataFrame, y: pd.DataFrame) -> tuple[float, float]:
    """Return the slope of y on x and its standard error, with an intercept for each row."""
    both = np.isfinite(x) & np.isfinite(y)
    x, y = (each.where(both).sub(each.where(both).mean(axis=1), axis=0) for each in (x, y))
    spread, freedom = np.nansum(x**2), both.sum().sum() - both.any(axis=1).sum() - 1
    if freedom < _FEWEST_VALUES or not spread:
        return 0.0, np.inf
    slope = np.nansum(x * y) / spread
    return float(slope), float(np.sqrt(np.nansum((y - slope * x) ** 2) / freedom / spread))


def _last_seen_age(layout: Layout) -> int | None:
    """Return the age up to which indices or most of the catch reach, if many ages are older."""
    data = layout.data
    tonnes = (data.catch * data.catch_weight).sum(axis=1).cumsum()
    bulk = (tonnes >= _MOST_OF_THE_CATCH * tonnes.iloc[-1]).idxmax()
    surveyed = [index._span[1] for index in data.indices.values()]
    age = int(max(bulk, data.ages[1], layout.first_fished_age, *surveyed))
    return age if data.ages[-1] - age > _MOST_UNSEEN_AGES else None


def _steep_surveys(layout: Layout, last_age: int) -> tuple[str, ...]:
    """Return the surveys by age that clearly rise faster than the year classes in the catch."""
    data, steep = layout.data, []
    catch, survival = data.catch, np.exp(-data.natural_mortality)
    numbers = catch / TYPICAL_EXPLOITATION
    for age in reversed(range(data.ages[0], last_age)):
        later = numbers.loc[age + 1].shift(-1) / survival.loc[age]
        numbers.loc[age] = later + catch.loc[age] / np.sqrt(survival.loc[age])
    indices = np.log(layout.observed[len(data.ages) :].sel(year=data.years).to_numpy())
    implied = np.log(numbers.where(numbers > 0).loc[layout.index_ages].to_numpy())
    for name, at in layout.surveys.items():
        slope, error = slope_within_series(pd.DataFrame(implied[at]), pd.DataFrame(indices[at]))
        if len(at) > 1 and slope > max(_LEAST_POWER, 1 + _POWER_ERRORS * error):
            steep.append(name)
    return tuple(steep)

"""The biology of an age-structured stock's future, from its past and the user's settings."""

from collections.abc import Iterator, Mapping

import numpy as np

from pysnowcrab.core.checks import Check
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.models.age.history import PastBiology
from pysnowcrab.models.age.life_table import AgeLifeTable
from pysnowcrab.stock.assumptions import Biology, aligned, year_positions

_USUAL_YEARS = 3
_DOUBTFUL_RATIO, _IMPOSSIBLE_RATIO = 5.0, 50.0
_HELD_AGAINST = {
    "weight": "weight",
    "catch_weight": "catch_weight",
    "spawning_weight": "weight",
    "natural_mortality": "natural_mortality",
}


def future_life_table(history: PastBiology, biology: Biology, catch_equation: str) -> AgeLifeTable:
    """Return what the settings give, and otherwise the means of their years."""
    past, ages = history.tables, history.ages.tolist()
    at = year_positions("years of the biology", biology.years, _USUAL_YEARS, history.years)
    columns = {}
    for name, values in past.items():
        # A lower plus group held older fish than its age does now.
        alike = np.where(history.as_in_the_end, values, np.nan)[:, at]
        if (given := getattr(biology, name, None)) is not None:
            columns[name] = aligned(name, given, ages)
        elif np.isfinite(alike).any(axis=1).all():
            columns[name] = np.nanmean(alike, axis=1, keepdims=True)
        else:
            raise InputError(
                f"The years of the biology lack the oldest age. Give {name}, or later years."
            )
    one_weight = np.array_equal(past["catch_weight"], past["weight"], equal_nan=True)
    if biology.catch_weight is None and one_weight:
        columns["catch_weight"] = columns["weight"]
    year_end = biology.spawning == "year-end"
    if year_end and {"f_before_spawning", "m_before_spawning"} & set(past):
        raise InputError(
            "The stock has shares of F or M before spawning, which say when it spawns. Leave "
            "spawning='year-end' out."
        )
    spawning = biology.spawning_weight
    if year_end and isinstance(spawning, Mapping):
        # The oldest fish are weighed as the age before, so theirs may be left out.
        spawning = {ages[-1]: 0.0, **spawning}
    columns["spawning_weight"] = (
        columns["weight"] if spawning is None else aligned("spawning_weight", spawning, ages)
    )
    table = AgeLifeTable(
        **columns,
        catch_equation=catch_equation,
        plus_group=history.plus_group,
        spawns_at_year_end=year_end,
    )
    if table.plus_group and not table.natural_mortality[-1, 0] > 0:
        raise InputError("The plus group never dies without fishing. Give it an M above zero.")
    if not table.spawning_grams().any():
        raise InputError("No age has both maturity and weight, so nothing spawns. Check both.")
    return table


def dated_life_tables(
    history: PastBiology, biology: Biology, catch_equation: str
) -> dict[int, AgeLifeTable]:
    """Return the life table of each year that has values of its own."""
    tables = {}
    for year, own in biology._dated().items():
        try:
            tables[year] = future_life_table(history, own, catch_equation)
            require_older_parents(history.ages[0], tables[year])
        except InputError as error:
            raise InputError(f"by_year, {year}: {error}") from None
    return tables


def biology_checks(history: PastBiology, biology: Biology) -> Iterator[Check]:
    """Yield a check for each given quantity that is far from the stock's past, or is too early."""
    name, dated = Message("Future biology"), biology._dated()
    if early := [year for year in dated if year <= history.years[-1]]:
        finding = Message("by_year lists {years}, before the forecast.", years=spans(early))
        yield Check(name, "warn", finding, Message("Those values are not used. Check the years."))
    remedy = Message("Weights must be in grams and M per year, whatever the units of the data.")
    for quantity, source in _HELD_AGAINST.items():
        # Each age is held against the range of its own past.
        low, high = (f(history.tables[source], axis=1) for f in (np.nanmin, np.nanmax))
        ratios = [1.0]
        for given in (getattr(own, quantity) for own in (biology, *dated.values())):
            by_age = given if isinstance(given, Mapping) else dict.fromkeys(history.ages, given)
            values = np.array([by_age.get(age) for age in history.ages], dtype=float)
            known = (values > 0) & (high > 0)
            ratios += (values[known] / np.clip(values, low, high)[known]).tolist()
        worst = max(ratios, key=lambda ratio: abs(np.log(ratio)))
        if (gap := max(worst, 1 / worst)) > _DOUBTFUL_RATIO:
            finding = Message(
                "{quantity} is, at one age or more, {ratio:.3g} times the nearest of the stock's "
                "past values.",
                quantity=quantity,
                ratio=worst,
            )
            yield Check(name, "fail" if gap > _IMPOSSIBLE_RATIO else "warn", finding, remedy)


def require_older_parents(youngest_age: int, table: AgeLifeTable) -> None:
    """Refuse a life table in which recruits spawn in the year of their birth."""
    if youngest_age == 0 and table.spawning_grams()[0].any():
        raise InputError(
            "Age 0 is partly mature, so a year's recruits would be their own parents. Set its "
            "maturity to 0 in Biology(maturity=...), or use spawning='year-end'."
        )

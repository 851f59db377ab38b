"""Splits a year's catch into months, and adds those up into other fishing years."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pysnowcrab.advice.forecast import Forecast
from pysnowcrab.core.errors import InputError, require_number, require_type
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.source import TableSource
from pysnowcrab.stock.assumptions import checked_years, year_positions

_MONTHS = 12


def monthly_split(
    monthly_catch: TableSource, tonnes: float | Forecast, *, years: int | Iterable[int] = 5
) -> pd.DataFrame:
    """Split a year's catch in the proportions of past years.

    A month's share is its catch summed over the years, over their total: so a year with a large
    catch counts for more.

    Parameters
    ----------
    monthly_catch
        Past catch by month and year, in any unit. The months keep their order.
    tonnes
        The catch to split; or a `Forecast`, to split the mean catch of each scenario and year.
    years
        A count of last years, or a list of years.

    Returns
    -------
    pandas.DataFrame
        Columns month, past_mean, share_percent and catch. For a forecast, beta and year come
        first.
    """
    if not isinstance(tonnes, Forecast):
        require_number("tonnes", tonnes, at_least=0)
    table = read_by_year(monthly_catch, what="monthly catch")
    known = table.frame.index.to_numpy()
    used = table.frame.iloc[year_positions("years", checked_years("years", years), 5, known)]
    table.require(used >= 0, "a catch is blank or negative", "Write 0 where nothing was caught.")
    means = used.mean()
    if not means.any():
        raise InputError(f"{table.name} has no catch in those years. Choose other years.")
    months = [int(name) if str(name).isdecimal() else name for name in means.index]
    share = means.to_numpy() / means.sum()
    columns = {"month": months, "past_mean": means.to_numpy(), "share_percent": 100 * share}
    if not isinstance(tonnes, Forecast):
        return pd.DataFrame({**columns, "catch": tonnes * share})
    split = tonnes.catch()[["beta", "year", "mean"]].merge(pd.DataFrame(columns), how="cross")
    return split.assign(catch=split.pop("mean") * split["share_percent"] / 100)


def fishing_year_catch(
    monthly_catch: TableSource,
    forecast: Forecast,
    *,
    first_month: int,
    years: int | Iterable[int] = 5,
) -> pd.DataFrame:
    """Return a forecast's mean catch in fishing years that start in another month.

    Parameters
    ----------
    monthly_catch, years
        As for `monthly_split`. The months are numbered, and stand in the order of the
        assessment's own year: 4 to 12 and then 1 to 3, if that starts in April.
    forecast
        The result of `project`.
    first_month
        Where the other fishing year starts, from 1 to 12.

    Returns
    -------
    pandas.DataFrame
        Tonnes, with a row for each scenario and a column for each year, as in
        `Forecast.mean_catch`. A fishing year is named for the assessment's year in which it
        starts. One that runs past the end of the forecast is left out.
    """
    require_type("forecast", forecast, Forecast)
    require_number("first_month", first_month, at_least=1, at_most=_MONTHS, whole=True)
    early = share_before(monthly_split(monthly_catch, 1, years=years), first_month)
    table = forecast.mean_catch()
    if early is None:
        return table
    catch = table.iloc[:, 1:].to_numpy()
    recut = table.iloc[:, :-1].copy()
    recut.iloc[:, 1:] = (1 - early) * catch[:, :-1] + early * catch[:, 1:]
    return recut


def share_before(split: pd.DataFrame, month: int) -> float | None:
    """Return the share of a year's catch that is taken before a month; None for its first."""
    months = split["month"].tolist()
    in_order = [np.roll(np.arange(_MONTHS) + 1, by).tolist() for by in range(_MONTHS)]
    if months not in in_order:
        raise InputError(
            "The monthly catch must have the months 1 to 12, in the order of the assessment's "
            f"year; got {', '.join(map(str, months))}."
        )
    before = split["share_percent"].iloc[: months.index(month)]
    return float(before.sum()) / 100 if len(before) else None

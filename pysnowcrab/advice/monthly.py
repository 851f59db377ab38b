"""Splits a year's catch into months."""

from collections.abc import Iterable

import pandas as pd

from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.source import TableSource
from pysnowcrab.stock.assumptions import checked_years, year_positions


def monthly_split(
    monthly_catch: TableSource, tonnes: float, *, years: int | Iterable[int] = 5
) -> pd.DataFrame:
    """Split a year's catch in the proportions of past years.

    A month's share is its catch summed over the years, over their total: so a year with a large
    catch counts for more.

    Parameters
    ----------
    monthly_catch
        Past catch by month and year, in any unit. The months keep their order.
    tonnes
        The catch to split.
    years
        A count of last years, or a list of years.

    Returns
    -------
    pandas.DataFrame
        Columns month, past_mean, share_percent and catch.
    """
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
    columns = {"past_mean": means.to_numpy(), "share_percent": 100 * share, "catch": tonnes * share}
    return pd.DataFrame({"month": months, **columns})

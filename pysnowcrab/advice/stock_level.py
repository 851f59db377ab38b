"""The stock-level index: each year against the mean of a reference period."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.core.intervals import summarise
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.source import TableSource
from pysnowcrab.stock.assumptions import checked_years, year_positions
from pysnowcrab.stock.fit import Fit


def stock_level(
    stock: Fit | TableSource,
    *,
    reference_years: Iterable[int],
    medium: tuple[float, float] = (70, 130),
    interval: float = 0.9,
) -> pd.DataFrame:
    """Return biomass as a percentage of its mean over a reference period, and its level.

    Parameters
    ----------
    stock
        A fitted stock, whose biomass is used; or one series by year, such as a CPUE.
    reference_years
        The years whose mean is 100, such as ``range(1990, 2010)``.
    medium
        The ends of the level ``"medium"``, which belong to it. Beyond are "low" and "high".
    interval
        The probability inside the interval.

    Returns
    -------
    pandas.DataFrame
        Columns year, mean, median, lower, upper, and the level of the mean.
    """
    if not isinstance(medium, tuple | list) or len(medium) != 2:
        raise InputError(f"medium must be its two ends, such as (70, 130); got {medium!r}.")
    require_number("The lower end of medium", medium[0], at_least=0)
    require_number("The upper end of medium", medium[1], at_least=medium[0])
    series = stock.trajectories["biomass"] if isinstance(stock, Fit) else _series(stock)
    years, chosen = series["year"].to_numpy(), checked_years("reference_years", reference_years)
    reference = series.isel(year=year_positions("reference_years", chosen, len(years), years))
    mean = reference.mean("year", skipna=False)
    if not (mean > 0).all():
        raise InputError("reference_years has a blank year, or only zeros. List other years.")
    table = summarise((100 * series / mean).drop_attrs(), interval)
    level = np.select(
        [table["mean"] < medium[0], table["mean"] > medium[1]], ["low", "high"], "medium"
    )
    table["level"] = pd.Series(level).where(table["mean"].notna())
    return table


def _series(source: TableSource) -> xr.DataArray:
    table = read_by_year(source, what="the series")
    if table.frame.shape[1] != 1:
        raise InputError(f"{table.name} has several series. Pick one: TableFile(columns=[...]).")
    table.require(~(table.frame < 0), "a value cannot be negative", "Correct it.")
    years = {"year": table.frame.index.to_numpy()}
    return xr.DataArray(table.frame.to_numpy().T, dims=("draw", "year"), coords=years)

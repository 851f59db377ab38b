"""Reads one series by year."""

import pandas as pd

from pysnowcrab.core.errors import InputError
from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.source import TableSource


def one_series_by_year(source: TableSource, what: str) -> pd.Series:
    """Return the values of a table's only series, in the years that have one."""
    table = read_by_year(source, what=what)
    if len(names := table.frame.columns) != 1:
        raise InputError(
            f"{table.name} has the series {', '.join(map(str, names))}, but {what} is one series. "
            "Give a table with only the year and that series."
        )
    return table.frame.iloc[:, 0].dropna()

"""The tables and figures that a model adds to an assessment."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from pysnowcrab.core.messages import Message


@dataclass(frozen=True, eq=False)
class TableExhibit:
    """A table that is written as tables/NAME.csv and, if `shown`, printed in the report."""

    name: str
    caption: str
    table: pd.DataFrame
    shown: bool = False


@dataclass(frozen=True, eq=False)
class FigureExhibit:
    """A plot of a result. It is written under the name of the function that draws it."""

    caption: str
    draw: Callable[..., object]
    result: object


Exhibit = TableExhibit | FigureExhibit


def index_fit_exhibit(table: pd.DataFrame) -> TableExhibit:
    """Return a model's fit to its indices, which the report also draws."""
    return TableExhibit(
        "index_fit", Message("Observed and fitted values, with log residuals"), table
    )

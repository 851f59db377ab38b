"""A fishery's catch and effort by year, in one table."""

import numpy as np
import pandas as pd

from pysnowcrab.io.read import read_by_year
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.rows import plain_label

FISHERY_COLUMNS = ["year", "quantity", "series", "value"]
_TOTALS = ("total", "all", "sum", "計", "合計", "総計")


def catch_and_effort_table(catch: TableSource | None, effort: TableSource | None) -> pd.DataFrame:
    """Return year, quantity (catch or effort), series and value.

    The parts of the catch add up, so a column of their totals is left out.
    """
    parts = {}
    for quantity, source in {"catch": catch, "effort": effort}.items():
        if source is None:
            continue
        table = read_by_year(source, what=quantity)
        frame = table.frame
        table.require(~(frame < 0), "a value cannot be negative", "Correct it, or empty it.")
        if quantity == "catch" and frame.shape[1] > 1:
            frame = frame[[name for name in frame if not _is_total(frame, name)]]
        parts[quantity] = frame.rename(columns=str).stack()
    long = pd.concat(parts, names=["quantity", "year", "series"]).dropna()
    return long.reset_index(name="value")[FISHERY_COLUMNS]


def _is_total(frame: pd.DataFrame, name: object) -> bool:
    others = frame.drop(columns=name)
    adds_up = others.shape[1] > 1 and np.allclose(others.sum(axis=1), frame[name], rtol=0.01)
    return adds_up or plain_label(name) in _TOTALS

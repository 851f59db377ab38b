"""Confidence intervals of survey totals."""

from typing import Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.intervals import interval_ends

IntervalMethod = Literal["lognormal", "delta"]


def survey_intervals(
    total: ArrayLike,
    se: ArrayLike,
    *,
    interval: float = 0.9,
    interval_method: IntervalMethod = "lognormal",
) -> pd.DataFrame:
    """Put an interval about survey totals whose standard errors are known.

    Parameters
    ----------
    total, se
        The totals and their standard errors, in one unit. Two Series are matched by their labels.
    interval
        The probability that the interval holds.
    interval_method
        The SD of the log of a total is sqrt(ln(1 + CV^2)) for ``"lognormal"``. For ``"delta"`` it
        is the CV itself, as in the Pacific cod report, which gives a wider interval.

    Returns
    -------
    pandas.DataFrame
        total, se, cv, lower and upper. The last three are blank where the total is zero.
    """
    try:
        columns = {
            name: given if isinstance(given, pd.Series) else np.atleast_1d(given)
            for name, given in (("total", total), ("se", se))
        }
        table = pd.DataFrame(columns).astype(float)
    except (TypeError, ValueError):
        raise InputError("total and se must be two lists of numbers, of one length.") from None
    if any(len(each) != len(table) for each in columns.values()):
        raise InputError(
            "total and se have different labels. Give a standard error for each total."
        )
    if ((table < 0) | np.isinf(table)).any(axis=None):
        raise InputError("total and se must be finite, and zero or above.")
    values = total_columns(
        table["total"].to_numpy(), table["se"].to_numpy() ** 2, interval, interval_method
    )
    return pd.DataFrame(values, table.index)


def total_columns(
    total: np.ndarray, variance: np.ndarray, interval: float, method: IntervalMethod
) -> dict[str, np.ndarray]:
    """Return total, se, cv, and a lognormal interval with its median at the total."""
    require_choice("interval_method", method, get_args(IntervalMethod))
    se = np.sqrt(variance)
    cv = np.divide(se, total, out=np.full_like(se, np.nan), where=total > 0)
    log_sd = cv if method == "delta" else np.sqrt(np.log1p(cv**2))
    factor = np.exp(ndtri(interval_ends(interval)[1]) * log_sd)
    return {"total": total, "se": se, "cv": cv, "lower": total / factor, "upper": total * factor}

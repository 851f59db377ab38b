"""Forecasts one fishery's CPUE from that of a fishery whose season comes earlier."""

import warnings
from collections.abc import Iterable

import pandas as pd

from pysnowcrab.core.checks import callers_level
from pysnowcrab.core.errors import AssessmentWarning, InputError, one_or_several
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.ledger import spans
from pysnowcrab.core.messages import Message
from pysnowcrab.io.source import TableSource
from pysnowcrab.survey.yearly import one_series_by_year

_FEWEST_YEARS = 4


def forecast_cpue(
    leading: TableSource,
    following: TableSource,
    *,
    years: Iterable[int] | None = None,
    interval: float = 0.9,
) -> pd.DataFrame:
    """Forecast a CPUE by a straight line on another that is known earlier in the year.

    The northern shrimp report forecasts the pot fishery's CPUE from the winter's beam trawls.

    Parameters
    ----------
    leading, following
        One series by year each. Label `leading` with the year that it forecasts.
    years
        The years that the line is fitted to. By default all that have both values.
    interval
        The probability that a year's value falls inside its prediction interval.

    Returns
    -------
    pandas.DataFrame
        A row for each year of `leading`: year, leading, observed, predicted, lower and upper. In
        the years that are forecast, observed is blank. ``attrs`` holds the intercept, the slope,
        r_squared and the slope's p_value.

    Warns
    -----
    AssessmentWarning
        If a forecast lies beyond the range that the line was fitted to.
    """
    from statsmodels.regression.linear_model import OLS

    tail, _ = interval_ends(interval)
    first = one_series_by_year(leading, "the leading CPUE")
    second = one_series_by_year(following, "the following CPUE")
    if (first < 0).any() or (second < 0).any():
        raise InputError("A CPUE cannot be negative. Correct it, or leave that year blank.")
    both = first.index.intersection(second.index).tolist()
    used = both if years is None else sorted(set(one_or_several(years)))
    if lacking := [year for year in used if year not in both]:
        raise InputError(f"years lists {spans(lacking)}, without both CPUEs. Take it out.")
    if len(used) < _FEWEST_YEARS or first[used].nunique() < 2:
        raise InputError(
            f"A line needs {_FEWEST_YEARS} years with both CPUEs, in which the leading one varies; "
            f"got {len(used)}. Add years."
        )
    design = pd.DataFrame({"intercept": 1.0, "slope": first})
    line = OLS(second[used], design.loc[used]).fit()
    bands = line.get_prediction(design).summary_frame(alpha=2 * tail)
    columns = {"predicted": "mean", "lower": "obs_ci_lower", "upper": "obs_ci_upper"}
    table = pd.DataFrame({"leading": first, "observed": second.reindex(first.index)})
    table = table.assign(**{name: bands[its].to_numpy() for name, its in columns.items()})
    beyond = table["observed"].isna() & ~first.between(first[used].min(), first[used].max())
    if beyond.any():
        text = Message(
            "In {years} the leading CPUE is outside the range that the line was fitted to.",
            years=spans(table.index[beyond].tolist()),
        )
        warnings.warn(AssessmentWarning(text), stacklevel=callers_level())
    table = table.rename_axis("year").reset_index()
    table.attrs = line.params.to_dict() | {"interval": interval}
    table.attrs |= {"r_squared": float(line.rsquared), "p_value": float(line.pvalues["slope"])}
    return table

"""Data as a model would produce them, and the priors behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.priors import Prior
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.intervals import interval_ends


def series_and_years(grid: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels of a (series, year) array."""
    return grid["series"].to_numpy(), grid["year"].to_numpy()


@dataclass(frozen=True, eq=False)
class PriorTerm:
    """A prior, and the posterior draws of what it is placed on: by draw, or by (draw, label)."""

    name: str
    prior: Prior
    draws: np.ndarray
    labels: Sequence[str] = ()

    @classmethod
    def of(cls, name: str, prior: Prior, draws: xr.DataArray) -> Self:
        """Take the labels from the draws."""
        labels = [str(label) for dim in draws.dims[1:] for label in draws[dim].values]
        return cls(name, prior, draws.to_numpy(), labels)


@dataclass(frozen=True, eq=False)
class IndexForecast:
    """One year's log indices, as an equal mixture of normal distributions.

    Attributes
    ----------
    series
        Their names.
    centres, covariance
        By (draw, series), and by (draw, series, series).
    """

    series: Sequence[str]
    centres: np.ndarray
    covariance: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Predictive(Displayed):
    """Data as the model would produce them, beside the data that were observed.

    Attributes
    ----------
    kind
        ``"prior"`` or ``"posterior"``.
    observed
        By (series, year); NaN where missing.
    expected
        Each draw's median of each value, by (draw, series, year).
    replicated
        Those with observation error added.
    trajectories
        The stock behind each draw.
    """

    kind: Literal["prior", "posterior"]
    observed: xr.DataArray
    expected: xr.DataArray
    replicated: xr.DataArray
    trajectories: xr.Dataset

    def table(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return each value with its predictive interval.

        Parameters
        ----------
        interval
            The probability inside the interval.

        Returns
        -------
        pandas.DataFrame
            Columns series, year, observed, fitted (the median of `expected`), lower, upper and
            residual (the log of observed over fitted).
        """
        lower, upper = np.quantile(self.replicated.to_numpy(), interval_ends(interval), axis=0)
        fitted = np.median(self.expected.to_numpy(), axis=0)
        observed = self.observed.to_numpy()
        columns = {"observed": observed, "fitted": fitted, "lower": lower, "upper": upper}
        columns["residual"] = np.log(observed / fitted)
        index = pd.MultiIndex.from_product(
            series_and_years(self.observed), names=["series", "year"]
        )
        table = pd.DataFrame({n: values.ravel() for n, values in columns.items()}, index)
        table = table.reset_index()
        table.attrs = {"interval": interval}
        return table

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        seen = self.table().dropna(subset="observed")
        inside = seen["observed"].between(seen["lower"], seen["upper"])
        shares = inside.groupby(seen["series"], sort=False).mean().to_frame("inside_90_percent")
        return f"{self.kind.capitalize()} predictive", {"draws": len(self.replicated)}, shares

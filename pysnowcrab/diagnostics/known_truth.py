"""Fits a model to data whose truth is known, and compares the estimates with it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.refits import Refits, RefitStudy, run_refits
from pysnowcrab.diagnostics.refitter import Refitter
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.diagnostics.summaries import interval_table, stock_summary
from pysnowcrab.stock.fit import stock_draws

MOST_SIMULATIONS = 5000
DRAWS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class SimulationStudy(RefitStudy):
    """Estimates from simulated data beside the truth that the data came from.

    Attributes
    ----------
    seed
        The seed of the simulations and their refits.
    """

    seed: int
    _truth: xr.DataArray

    def estimates(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return every estimate.

        Parameters
        ----------
        interval
            The probability inside the interval.

        Returns
        -------
        pandas.DataFrame
            Columns simulation, quantity, year, true, mean, median, lower, upper and rank (the
            share of the posterior below the truth). A VPA has no interval and no rank.
        """
        columns = ["simulation", "quantity", "year", "true", "mean", "median", "lower", "upper"]
        if not self._refits.summaries:
            return pd.DataFrame().reindex(columns=[*columns, "rank"])
        found = self._stacked
        truth = self._truth.sel(simulation=found["simulation"]).to_numpy()
        ranks = _ranks(found["quantiles"].to_numpy(), truth).ravel()
        table = interval_table(found, interval).assign(true=truth.ravel())[columns]
        table.loc[np.isnan(ranks), ["lower", "upper"]] = np.nan
        return table.assign(rank=ranks)

    @cached_property
    def _stacked(self) -> xr.Dataset:
        """The refits that gave a result, by (draw, simulation, quantity, year)."""
        summaries = self._refits.summaries
        numbers = pd.Index(list(summaries), name="simulation")
        return xr.concat(list(summaries.values()), numbers).transpose("draw", ...)

    def by_year(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the relative errors of the medians, and coverage, over the simulations.

        Parameters
        ----------
        interval
            The probability inside the posterior intervals, and the range of the errors.

        Returns
        -------
        pandas.DataFrame
            Columns quantity, year, simulations, the median, lower and upper of the errors, and
            coverage.
        """
        low, high = interval_ends(interval)
        found = self.estimates(interval=interval)
        truth = found["true"]
        inside = truth.between(found["lower"], found["upper"]).astype(float)
        groups = found.assign(
            error=found["median"] / truth.where(truth != 0) - 1,
            inside=inside.where(found["rank"].notna()),
        ).groupby(["quantity", "year"], sort=False)
        errors = groups["error"]
        columns = {
            "simulations": errors.count(),
            "median": errors.median(),
            "lower": errors.quantile(low),
            "upper": errors.quantile(high),
            "coverage": groups["inside"].mean(),
        }
        table = pd.DataFrame(columns).reset_index()
        table.attrs = {"interval": interval}
        return table

    def table(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the last year's rows of `by_year`."""
        table = self.by_year(interval=interval)
        return table[table["year"] == self._years[-1]].reset_index(drop=True)

    @property
    def _years(self) -> np.ndarray:
        return self._truth["year"].to_numpy()

    def _last_spawning_biomass(self) -> pd.DataFrame:
        found = self.estimates()
        return found[(found["quantity"] == "spawning_biomass") & (found["year"] == self._years[-1])]


def recover(
    refitter: Refitter,
    datasets: list,
    stocks: xr.Dataset,
    executor: Where,
    folder: Folder,
    progress: bool,
) -> tuple[Refits, xr.DataArray]:
    """Fit each data set, and label the stock that it came from with the same number."""
    tasks = {n: refitter.task(n, data, stock_summary) for n, data in enumerate(datasets, start=1)}
    refits = run_refits(tasks, "simulation", executor=executor, folder=folder, progress=progress)
    truth = stock_draws(stocks).rename(draw="simulation").assign_coords(simulation=list(tasks))
    return refits, truth


def _ranks(quantiles: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Return the middle of the step between quantiles that holds the truth; NaN if they are one."""
    steps = len(quantiles) - 1
    ranks = ((quantiles[1:-1] < truth).sum(axis=0) + 0.5) / steps
    return np.where(quantiles[-1] > quantiles[0], ranks, np.nan)

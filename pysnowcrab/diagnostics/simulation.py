"""Fits a model to data whose truth is known, and calibrates it on stocks from its priors."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.indices import IndexedFit
from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import derive_seed
from pysnowcrab.diagnostics.applies import require_bayesian
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.refits import Refits, RefitStudy, run_refits
from pysnowcrab.diagnostics.refitter import Refitter
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.diagnostics.summaries import interval_table, stock_draws, stock_summary

MOST_SIMULATIONS = 5000
DRAWS = 1000
_LEVEL = 0.01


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


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(SimulationStudy):
    """Whether posteriors are as wide as they should be, from `calibrate`."""

    def ranks(
        self, *, year: int | None = None, bins: int = 10, interval: float = 0.9
    ) -> pd.DataFrame:
        """Return the histogram of the truth's rank in the posterior, which should be flat.

        Parameters
        ----------
        year
            By default, the last.
        bins
            The number of bars.
        interval
            The probability that a bar of a flat histogram lies between lower and upper.

        Returns
        -------
        pandas.DataFrame
            Columns quantity, rank_from, rank_to, count, expected, lower and upper.
        """
        from scipy.stats import binom

        first, last = self._years[[0, -1]]
        year = last if year is None else year
        require_number("year", year, at_least=first, at_most=last, whole=True)
        require_number("bins", bins, at_least=2, at_most=100, whole=True)
        found, edges, rows = self.estimates().dropna(subset="rank"), np.arange(bins + 1) / bins, []
        for quantity, ranks in found[found["year"] == year].groupby("quantity", sort=False)["rank"]:
            band = len(ranks) / bins, *binom.ppf(interval_ends(interval), len(ranks), 1 / bins)
            bars = zip(edges, edges[1:], np.histogram(ranks, edges)[0], strict=False)
            rows += [(quantity, *bar, *band) for bar in bars]
        columns = ["quantity", "rank_from", "rank_to", "count", "expected", "lower", "upper"]
        table = pd.DataFrame(rows, columns=columns)
        table.attrs = {"interval": interval, "year": int(year)}
        return table

    def check(self) -> Checks:
        """Return the checks on the refits, and on the ranks of the last spawning biomass."""
        from scipy.stats import binomtest, kstest

        refits = self._refits.check(Message("Calibration refits"))
        last = self._last_spawning_biomass().dropna(subset="rank")
        if last.empty:
            return Checks((refits,))
        inside = int(last["true"].between(last["lower"], last["upper"]).sum())
        coverage_p = float(binomtest(inside, len(last), 0.9).pvalue)
        rank_p = float(kstest(last["rank"], "uniform").pvalue)
        finding = Message(
            "The 90% interval of the last spawning biomass holds the truth in {inside} of {count} "
            "simulations (p = {coverage_p:.3f}); for flat ranks, p = {rank_p:.3f}.",
            inside=inside,
            count=len(last),
            coverage_p=coverage_p,
            rank_p=rank_p,
        )
        remedy = Message("The draws are not from the model's posterior. Run the refits longer.")
        verdict: Any = "warn" if min(coverage_p, rank_p) < _LEVEL else "pass"
        return Checks((refits, Check(Message("Calibration"), verdict, finding, remedy)))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        title = "Calibration on simulated stocks: relative errors and coverage in the last year"
        return title, self._refit_facts(), self.table()


def calibrate(
    fit: IndexedFit,
    *,
    simulations: int = 100,
    sampling: Sampling | None = None,
    seed: int | None = None,
    executor: Where = None,
    folder: Folder = None,
    progress: bool = True,
) -> Calibration:
    """Draw stocks from the priors, simulate and fit their data, and rank the truth in each fit.

    This simulation-based calibration tests the computation, not the fit to the real data.

    Parameters
    ----------
    fit
        A cohort or state-space fit. Its priors, settings and pattern of missing values are used.
    simulations
        The number of stocks.
    sampling, seed, executor, folder, progress
        As for `retrospective`, but a refit keeps at most 1,000 draws by default.

    Returns
    -------
    Calibration

    Warns
    -----
    AssessmentWarning
        If a refit failed or did not converge, or the ranks are not flat.
    """
    require_bayesian(fit, "Calibration")
    require_number("simulations", simulations, at_least=2, at_most=MOST_SIMULATIONS, whole=True)
    refitter = Refitter(fit, "calibration", sampling, seed, draws=DRAWS, same_prior=True)
    prior = fit.prior_predictive(draws=simulations, seed=derive_seed(refitter.seed, "stocks"))
    datasets = [fit.data._with_indices(each) for each in prior.replicated]  # type: ignore[attr-defined]
    refits, truth = recover(refitter, datasets, prior.trajectories, executor, folder, progress)
    result = Calibration(refits, refitter.seed, truth)
    warn_about(result.check())
    return result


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

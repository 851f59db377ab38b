"""Simulation-based calibration: are the posteriors of stocks from the priors as wide as due?"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import derive_seed
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.known_truth import DRAWS, MOST_SIMULATIONS, SimulationStudy, recover
from pysnowcrab.diagnostics.refitter import Refitter
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.stock.abilities import Generative, required

_LEVEL = 0.01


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
    fit: Generative,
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
    required(fit, Generative, "Calibration")
    require_number("simulations", simulations, at_least=2, at_most=MOST_SIMULATIONS, whole=True)
    refitter = Refitter(fit, "calibration", sampling, seed, draws=DRAWS, same_prior=True)
    prior = fit.prior_predictive(draws=simulations, seed=derive_seed(refitter.seed, "stocks"))
    datasets = [fit._with_values(each) for each in prior.replicated]
    refits, truth = recover(refitter, datasets, prior.trajectories, executor, folder, progress)
    result = Calibration(refits, refitter.seed, truth)
    warn_about(result.check())
    return result

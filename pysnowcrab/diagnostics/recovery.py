"""The self-test: can a model recover the stock that it estimated?"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.indices import IndexedFit
from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator
from pysnowcrab.core.stock import StockFit
from pysnowcrab.diagnostics.applies import require_stock
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.refitter import Refitter
from pysnowcrab.diagnostics.simulation import DRAWS, MOST_SIMULATIONS, SimulationStudy, recover
from pysnowcrab.diagnostics.store import Folder

BIAS_LIMIT = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class SelfTest(SimulationStudy):
    """How well a model recovers the stock that it estimated, from `self_test`."""

    def check(self) -> Checks:
        """Return the checks on the refits, and on the bias of the last spawning biomass."""
        from scipy.stats import binomtest

        refits, last = (
            self._refits.check(Message("Self-test refits")),
            self._last_spawning_biomass(),
        )
        errors = (last["median"] / last["true"] - 1).dropna()
        if errors.empty:
            return Checks((refits,))
        high, bias = int((errors > 0).sum()), float(errors.median())
        p = float(binomtest(high, len(errors)).pvalue)
        finding = Message(
            "The last spawning biomass has a median error of {bias:+.1%}, and is too high in "
            "{high} of {count} simulations (sign test, p = {p:.2g}).",
            bias=bias,
            high=high,
            count=len(errors),
            p=p,
        )
        remedy = Message(
            "The model misses its own simulated stock. Look for parameters that the data do not "
            "determine, or for a prior that pulls them."
        )
        verdict: Any = "warn" if abs(bias) > BIAS_LIMIT and p < 0.05 else "pass"
        return Checks((refits, Check(Message("Self-test"), verdict, finding, remedy)))

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        title = "Self-test on simulated data: relative errors in the last year"
        return title, self._refit_facts(), self.table()


def self_test(
    fit: StockFit,
    *,
    simulations: int = 20,
    sampling: Sampling | None = None,
    seed: int | None = None,
    executor: Where = None,
    folder: Folder = None,
    progress: bool = True,
) -> SelfTest:
    """Simulate new observations of the estimated stock, fit them, and compare with that stock.

    Parameters
    ----------
    fit
        A cohort fit, a state-space fit or a tuned VPA.
    simulations
        The number of data sets. For a Bayesian fit, each comes from another posterior draw.
    sampling, seed, executor, folder, progress
        As for `retrospective`, but a refit keeps at most 1,000 draws by default.

    Returns
    -------
    SelfTest

    Warns
    -----
    AssessmentWarning
        If a refit failed or did not converge, or the last spawning biomass is biased.
    """
    require_stock(fit, "A self-test")
    require_number("simulations", simulations, at_least=2, at_most=MOST_SIMULATIONS, whole=True)
    refitter = Refitter(fit, "self-test", sampling, seed, draws=DRAWS)
    rng = generator(refitter.seed, "self-test data")
    simulate = _from_posterior if isinstance(fit, IndexedFit) else _from_vpa
    datasets, stocks = simulate(fit, simulations, rng)
    refits, truth = recover(refitter, datasets, stocks, executor, folder, progress)
    result = SelfTest(refits, refitter.seed, truth)
    warn_about(result.check())
    return result


def _from_posterior(fit: Any, count: int, rng: np.random.Generator) -> tuple[list, xr.Dataset]:
    predictive = fit.posterior_predictive()
    draws = len(predictive.replicated)
    require_number("simulations, one for each of the fit's draws,", count, at_most=draws)
    chosen = rng.permutation(draws)[:count]
    datasets = [fit.data._with_indices(predictive.replicated[draw]) for draw in chosen]
    return datasets, predictive.trajectories.isel(draw=chosen)


def _from_vpa(fit: Any, count: int, rng: np.random.Generator) -> tuple[list, xr.Dataset]:
    """Give each tuning index lognormal errors of the size of its residuals. Catches stay exact."""
    seen = fit.index_fit().dropna(subset="residual").set_index("year")
    series = dict(iter(seen.groupby("series", sort=False)))
    datasets = []
    for _ in range(count):
        values = {}
        for name, table in series.items():
            errors = rng.lognormal(0, table["residual"].std(ddof=0), len(table))
            values[name] = (table["fitted"] * errors).combine_first(fit.data.indices[name]._series)
        datasets.append(fit.data._with_index_values(values))
    return datasets, fit.trajectories.isel(draw=[0] * count)

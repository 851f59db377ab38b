"""The self-test: can a model recover the stock that it estimated?"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Check, Checks, warn_about
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import generator
from pysnowcrab.diagnostics.executors import Where
from pysnowcrab.diagnostics.known_truth import DRAWS, MOST_SIMULATIONS, SimulationStudy, recover
from pysnowcrab.diagnostics.refitter import Refitter
from pysnowcrab.diagnostics.store import Folder
from pysnowcrab.stock.abilities import Predicting, required
from pysnowcrab.stock.fit import Fit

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
    fit: Fit,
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
    model = required(fit, Predicting, "A self-test")
    require_number("simulations", simulations, at_least=2, at_most=MOST_SIMULATIONS, whole=True)
    refitter = Refitter(model, "self-test", sampling, seed, draws=DRAWS)
    rng = generator(refitter.seed, "self-test data")
    datasets, stocks = model._simulated(simulations, rng)
    refits, truth = recover(refitter, datasets, stocks, executor, folder, progress)
    result = SelfTest(refits, refitter.seed, truth)
    warn_about(result.check())
    return result

"""Which diagnostic applies to which fit, and what to say where one does not."""

from typing import Any

from pysnowcrab.bayes.indices import IndexedFit
from pysnowcrab.bayes.posterior import BayesianFit
from pysnowcrab.core.errors import InputError
from pysnowcrab.core.stock import StockFit


def require_stock(fit: Any, what: str) -> None:
    """Raise an InputError unless this is a fitted stock that can be fitted again."""
    if not (isinstance(fit, StockFit) and hasattr(fit, "refit")):
        raise InputError(
            f"{what} needs the result of fit_cohort, fit_state_space or fit_vpa; got "
            f"{type(fit).__name__}."
        )


def require_bayesian(fit: Any, what: str) -> None:
    """Raise an InputError unless this is a stock with priors and a posterior."""
    if not isinstance(fit, IndexedFit):
        raise InputError(
            f"{what} needs a stock with a posterior, from fit_cohort or fit_state_space; got "
            f"{type(fit).__name__}."
        )


def require_nuts(fit: BayesianFit, what: str) -> None:
    """Raise an InputError for an approximate posterior, whose tails cannot be reweighted."""
    if fit.run.method != "nuts":
        raise InputError(f'{what} reweights exact draws, and ADVI has none. Use method="nuts".')

"""What only some fits can do. A diagnostic asks for the ability, never for the model.

A fit has an ability if it has the members. Deriving from one gives the default methods.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self, TypeVar, cast, runtime_checkable

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.convergence import Convergence
from pysnowcrab.bayes.run import RunRecord
from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import InputError
from pysnowcrab.stock.fit import Fit
from pysnowcrab.stock.predictive import IndexForecast, Predictive, PriorTerm

Ability = TypeVar("Ability")


class Series(Protocol):
    """What refits ask of a model's data."""

    @property
    def years(self) -> np.ndarray:
        """The years of the assessment."""

    def until(self, year: int) -> Self:
        """Return the data as they stood at the end of `year`; an InputError if too few are left."""

    def without_indices_after(self, year: int) -> Self:
        """Return the data with every catch, but no index value later than `year`."""


@runtime_checkable
class SeparateIndices(Protocol):
    """Data whose indices can be left out, one at a time."""

    def _surveys(self) -> dict[str, list[str]]:
        """Return the names of the indices, by the survey or fleet that gave them."""

    def _without_indices(self, names: Sequence[str]) -> Series:
        """Return the data with these indices blank. They stay, as settings may name them."""


@dataclass(frozen=True)
class RefitPlan:
    """A picklable ``fit(data, seed=...)`` and, if it samples, the run that it repeats.

    `warm_fit` is the same from a warm start. It is tried first, and kept only if it converges.
    """

    fit: Callable[..., Fit]
    run: RunRecord | None = None
    warm_fit: Callable[..., Fit] | None = None


@runtime_checkable
class Refittable(Protocol):
    """Can be fitted again to other data."""

    data: Any  # a `Series`

    def refit(self, data: Any, *, seed: int | None = None) -> Fit:
        """Fit the same model to other data."""

    def _refit_plan(self, sampling: Sampling | None, draws: int, same_prior: bool) -> RefitPlan:
        """Say how a study refits: with at most `draws`, and priors that keep this fit's scale."""
        if sampling is not None:
            raise InputError("This model is not sampled. Leave sampling out.")
        return RefitPlan(self.refit)


@runtime_checkable
class Predicting(Refittable, Protocol):
    """Can predict its indices, and simulate others like them."""

    def index_fit(self) -> pd.DataFrame:
        """Return series, year, observed, fitted and residual, with a row for every year."""

    def _simulated(self, count: int, rng: np.random.Generator) -> tuple[list[Series], xr.Dataset]:
        """Return data sets simulated from the fit, and the trajectories behind each."""

    def _index_values(self) -> pd.DataFrame:
        """Return series, year and observed of the values that a hindcast may hide."""
        table = self.index_fit()[["series", "year", "observed"]]
        return table[(table["observed"] > 0) & (table["year"] <= self.data.years[-1])]

    def _hindcast_data(self, origin: int, horizon: int) -> Series:
        """Return what a fit may know to predict the years after `origin`."""
        end = min(origin + horizon, int(self.data.years[-1]))
        return self.data.until(end).without_indices_after(origin)

    def _predictions(self) -> xr.DataArray:
        """Return each index by (draw, series, year); one draw if there is no distribution."""
        fitted = self.index_fit().pivot(index="series", columns="year", values="fitted")
        return xr.DataArray(fitted).expand_dims("draw")

    def _index_forecast(self, year: int) -> IndexForecast | None:
        """Return the distribution of the indices of a year that was hidden, if there is one."""
        return None

    def _other_held_out(self, year: int) -> Any:
        """Return a year's data that are scored besides the indices, such as compositions.

        It is an array, a table or a dataclass of them; None if there are none. `_hindcast_data`
        must hide them.
        """
        return None

    def _other_log_density(self, year: int, held_out: Any) -> np.ndarray:
        """Return a refit's log density of `_other_held_out`, by the draws of `_index_forecast`."""
        raise TypeError(f"{type(self).__name__} holds out data that it gives no density.")


@runtime_checkable
class Forecasting(Protocol):
    """Can give the next year's indices a probability."""

    def _forecaster(self) -> Predicting:
        """Return a model whose refits have an `_index_forecast`, and borrow nothing from this."""


@runtime_checkable
class Stepwise(Protocol):
    """Has no hidden states, so that each draw predicts a year from the values before it."""

    def _normal_scores(self) -> xr.DataArray:
        """Return each value's error over its SD, by (draw, year), named after its series."""


@runtime_checkable
class Sampled(Protocol):
    """Has draws from a Stan engine, with each observation's log likelihood."""

    @property
    def tree(self) -> xr.DataTree:
        """The draws, in ArviZ's groups."""

    @property
    def run(self) -> RunRecord:
        """How they were drawn."""

    def _convergence(self, *, tails: bool = True) -> Convergence:
        """Return the sampler's diagnostics; sooner without the tail ESS."""

    def check(self) -> Checks:
        """Return the checks on the fit."""

    def _known(self) -> np.ndarray:
        """Return what the likelihood takes as given, such as the catch."""


@runtime_checkable
class Generative(Predicting, Sampled, Protocol):
    """Can draw stocks and data from its priors and from its posterior."""

    @property
    def trajectories(self) -> xr.Dataset:
        """The stock by draw and year."""

    def posterior_predictive(self) -> Predictive:
        """Return the data that the fitted model would produce."""

    def prior_predictive(self, *, draws: int = 1000, seed: int | None = None) -> Predictive:
        """Return the data that the priors alone would produce."""

    def _with_values(self, values: xr.DataArray) -> Series:
        """Return the data with each observation replaced from a (series, year) array."""

    def _joint_log_likelihood(self) -> np.ndarray:
        """Return the log likelihood of all the data, by draw."""

    def _prior_terms(self) -> list[PriorTerm]:
        """List every prior that the user can set and that this fit used."""


_ANY_MODEL = "such as the result of fit_cohort, fit_state_space or fit_vpa"
_NEEDED: dict[object, str] = {
    Refittable: f"a fit that can be repeated, {_ANY_MODEL}",
    Predicting: f"a fit to indices, {_ANY_MODEL}",
    Forecasting: "a Bayesian stock, a tuned VPA or its bootstrap",
    Sampled: "a fit with a posterior, from fit_cohort or another model in Stan",
    Generative: "a stock with a posterior, from fit_cohort or another model in Stan",
}


def offered(fit: object, ability: Callable[..., Ability]) -> Ability | None:
    """Return the fit if it has the ability."""
    return cast(Ability, fit) if isinstance(fit, cast(type, ability)) else None


def required(fit: object, ability: Callable[..., Ability], what: str) -> Ability:
    """Return the fit, or say that `what` needs another kind."""
    if (able := offered(fit, ability)) is None:
        raise InputError(f"{what} needs {_NEEDED[ability]}; got {type(fit).__name__}.")
    return able


def require_nuts(fit: Sampled, what: str) -> None:
    """Raise an InputError for an approximate posterior, whose tails cannot be reweighted."""
    if fit.run.method != "nuts":
        raise InputError(f'{what} reweights exact draws, and ADVI has none. Use method="nuts".')

"""What fits share whose data are positive series by year, with errors on the log scale."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import BayesianFit, label_draws, pool_chains
from pysnowcrab.bayes.priors import Prior
from pysnowcrab.bayes.sampling import MOST_DRAWS, Sampling, layered
from pysnowcrab.core.display import Displayed
from pysnowcrab.core.errors import require_number
from pysnowcrab.core.intervals import interval_ends
from pysnowcrab.core.seeds import generator, resolve_seed


def observed_cells(observed: xr.DataArray) -> dict[str, Any]:
    """Return the Stan data for a (series, year) array with gaps, read series by series."""
    values = observed.to_numpy().ravel()
    cells = np.flatnonzero(np.isfinite(values))
    return {
        "series": len(observed),
        "observations": len(cells),
        "cell": cells + 1,
        "log_observed": np.log(values[cells]),
    }


def index_groups(observed: xr.DataArray, output: Output) -> dict[str, xr.Dataset]:
    """Label Stan's ``log_lik`` (by observation) and ``log_replicated`` (by cell, gaps included).

    ArviZ wants no gaps, so the observed cells and the missing ones go into separate groups.
    """
    series, year = (grid.ravel() for grid in np.meshgrid(*_axes(observed), indexing="ij"))
    values = observed.to_numpy().ravel()
    seen = np.isfinite(values)
    replicated = np.exp(output.variables["log_replicated"])
    log_lik = output.variables.get("log_lik", replicated[..., :0])

    def labels(kept: np.ndarray) -> dict[str, Any]:
        return {
            "observation": [f"{s} {y}" for s, y in zip(series[kept], year[kept], strict=True)],
            "series": ("observation", series[kept]),
            "year": ("observation", year[kept]),
        }

    def group(draws: np.ndarray, kept: np.ndarray) -> xr.Dataset:
        labelled = label_draws({"index": draws}, {"index": ("observation",)}, {})
        return labelled.assign_coords(labels(kept))

    groups = {
        "observed_data": xr.Dataset({"index": ("observation", values[seen])}, labels(seen)),
        "log_likelihood": group(log_lik, seen),
        "posterior_predictive": group(replicated[..., seen], seen),
        "predictions": group(replicated[..., ~seen], ~seen),
    }
    return {name: each for name, each in groups.items() if each.sizes["observation"]}


def _axes(grid: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    return grid["series"].to_numpy(), grid["year"].to_numpy()


@dataclass(frozen=True, eq=False)
class PriorTerm:
    """A prior, and the posterior draws of what it is placed on: by draw, or by (draw, label)."""

    name: str
    prior: Prior
    draws: np.ndarray
    labels: Sequence[str] = ()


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
        index = pd.MultiIndex.from_product(_axes(self.observed), names=["series", "year"])
        table = pd.DataFrame({n: values.ravel() for n, values in columns.items()}, index)
        table = table.reset_index()
        table.attrs = {"interval": interval}
        return table

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        seen = self.table().dropna(subset="observed")
        inside = seen["observed"].between(seen["lower"], seen["upper"])
        shares = inside.groupby(seen["series"], sort=False).mean().to_frame("inside_90_percent")
        return f"{self.kind.capitalize()} predictive", {"draws": len(self.replicated)}, shares


class IndexedFit(BayesianFit, ABC):
    """A Bayesian fit to series by year: it can predict them, and be fitted to others."""

    @property
    @abstractmethod
    def trajectories(self) -> xr.Dataset:
        """The quantities of interest by draw and year."""

    @cached_property
    def _draws(self) -> xr.Dataset:
        return self.tree["posterior"].to_dataset().map(pool_chains)

    @abstractmethod
    def _expected(self) -> xr.DataArray:
        """Return the median of each value by (draw, series, year)."""

    @abstractmethod
    def _draw_prior(self, count: int, rng: np.random.Generator) -> Predictive:
        """Draw stocks, and data from them, under the prior alone."""

    @abstractmethod
    def _prior_terms(self) -> list[PriorTerm]:
        """List every prior that the user can set and that this fit used."""

    @abstractmethod
    def _refitter(self, *, same_prior: bool = False) -> Callable[..., Self]:
        """Return a small, picklable ``function(data, *, seed, sampling)`` that fits this model.

        With `same_prior`, a prior that is scaled to the data stays at this fit's scale.
        """

    def _run_options(self) -> dict[str, Any]:
        run = self.run
        return {
            "method": run.method,
            "engine": run.engine,
            "sampling": run.sampling,
            "progress": False,
        }

    def refit(
        self, data: Any, *, sampling: Sampling | None = None, seed: int | None = None
    ) -> Self:
        """Fit the same model, with the same settings and priors, to other data.

        Parameters
        ----------
        data
            Data of the same kind, such as ``fit.data.until(2020)``.
        sampling
            Sampling settings to change.
        seed
            By default, this fit's seed.

        Returns
        -------
        Self
            The new fit.
        """
        seed = self.run.seed if seed is None else seed
        return self._refitter()(data, sampling=layered(self.run.sampling, sampling), seed=seed)

    def posterior_predictive(self) -> Predictive:
        """Return the data that the fitted model would produce, for every series and year."""
        expected = self._expected()
        observed = np.full(expected.shape[1:], np.nan)
        replicated = np.empty(expected.shape)
        series, years = (pd.Index(axis) for axis in _axes(expected))
        for group in {"posterior_predictive", "predictions"} & set(self.tree.children):
            node = self.tree[group]
            at = series.get_indexer(node["series"].values), years.get_indexer(node["year"].values)
            replicated[:, *at] = self._pooled("index", group).to_numpy()
            if group == "posterior_predictive":
                observed[at] = self.tree["observed_data"]["index"].to_numpy()
        return Predictive(
            "posterior",
            expected.isel(draw=0, drop=True).copy(data=observed),
            expected,
            expected.copy(data=replicated),
            self.trajectories,
        )

    def prior_predictive(self, *, draws: int = 1000, seed: int | None = None) -> Predictive:
        """Return the data that the priors alone would produce.

        Parameters
        ----------
        draws
            How many stocks to draw.
        seed
            By default, this fit's seed.

        Returns
        -------
        Predictive
        """
        require_number("draws", draws, at_least=1, at_most=MOST_DRAWS // 10, whole=True)
        seed = resolve_seed(self.run.seed if seed is None else seed)
        return self._draw_prior(draws, generator(seed, "prior"))

    def index_fit(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return series, year, observed, fitted, the predictive lower and upper, and residual."""
        return self.posterior_predictive().table(interval=interval)

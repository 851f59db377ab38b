"""A Stan model of positive series by year, with errors on the log scale, before it is fitted."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.output import Output
from pysnowcrab.bayes.posterior import label_draws, label_sampler
from pysnowcrab.bayes.sampling import Sampling
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.io.saved import Saved
from pysnowcrab.stock.abilities import Series
from pysnowcrab.stock.predictive import IndexForecast, series_and_years


class StanData(Series, Protocol):
    """What a Stan fit asks of its data."""

    @property
    def catch(self) -> pd.DataFrame:
        """The catch."""

    def _with_indices(self, indices: xr.DataArray) -> Self:
        """Return the data with each observation replaced from a (series, year) array."""

    def _stored(self) -> tuple[xr.DataTree, dict[str, Any]]:
        """Return the tables as one node of a saved file, and any metadata."""

    @classmethod
    def _from_saved(cls, saved: Saved) -> Self:
        """Undo `_stored`, whose node is ``constant_data``."""


@dataclass(frozen=True, eq=False)
class StanModel(ABC):
    """Data, settings and priors, and what follows from them alone.

    A subclass declares the three types. Draws are a Dataset with the chains pooled.
    """

    data: StanData
    settings: Any
    priors: Any

    @property
    @abstractmethod
    def observed(self) -> xr.DataArray:
        """The fitted values by (series, year); NaN where missing."""

    @property
    @abstractmethod
    def typical_indices(self) -> dict[str, float]:
        """The value of each series that the priors are scaled to."""

    @property
    @abstractmethod
    def usual_sampling(self) -> Sampling:
        """The run that suits the model."""

    @property
    @abstractmethod
    def values_per_draw(self) -> int:
        """About how many numbers the program writes for each draw."""

    @abstractmethod
    def expected(self, draws: xr.Dataset) -> xr.DataArray:
        """Return each series' median by (draw, series, year)."""

    @abstractmethod
    def observation_sd(self, draws: xr.Dataset) -> np.ndarray:
        """Return the log-scale SDs, in a shape that broadcasts to (draw, series, year)."""

    @abstractmethod
    def trajectories(self, draws: xr.Dataset) -> xr.Dataset:
        """Return the stock's summary series."""

    def ledger(self) -> Ledger:
        """Return what becomes of each input: the readers' entries, and the model's own."""
        return Ledger()

    def input_checks(self) -> Checks:
        """Return the checks that need no fit. A failure stops the fit before it starts."""
        return self.ledger().checks()

    def error_covariance(self, draws: xr.Dataset, year: int) -> np.ndarray:
        """Return the scale matrix of one year's log errors, by (draw, series, series)."""
        shape = (draws.sizes["draw"], *self.observed.shape)
        at = self.observed.indexes["year"].get_loc(year)
        sd = np.broadcast_to(self.observation_sd(draws), shape)[:, :, at]
        return sd[:, :, None] ** 2 * np.eye(shape[1])

    @property
    def known_variance(self) -> np.ndarray:
        """The log-scale variance that the data's own standard errors give, by (series, year)."""
        return np.zeros(self.observed.shape)

    def unreported_variance(self) -> np.ndarray:
        """Return what stands in for `known_variance` where there is no value: the series' mean."""
        seen = self.observed.notnull().to_numpy()
        usual = (self.known_variance * seen).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)
        return ~seen * usual[:, None]

    def tail_factors(self, draws: xr.Dataset, rng: np.random.Generator) -> np.ndarray:
        """Draw what turns one year's normal errors into the model's, by (draw, series).

        Student-t errors are normal ones with a random SD. Correlated series share theirs, and
        independent ones each have their own.
        """
        shape = (draws.sizes["draw"], len(self.observed))
        if "degrees_of_freedom" not in draws:
            return np.ones(shape)
        freedom = draws["degrees_of_freedom"].to_numpy()[:, None]
        block = self.error_blocks(draws)
        return np.sqrt(freedom / rng.chisquare(freedom, (shape[0], block.max() + 1)))[:, block]

    def error_blocks(self, draws: xr.Dataset) -> np.ndarray:
        """Number the series from 0, so that those whose errors go together share a number."""
        return np.arange(len(self.observed)) * (not self.errors_correlated(draws))

    def errors_correlated(self, draws: xr.Dataset) -> bool:
        """Say whether the series' errors are correlated within a year."""
        first, years = draws.isel(draw=[0]), self.observed.indexes["year"]
        return any(np.triu(self.error_covariance(first, year)[0], 1).any() for year in years)

    def correlated_log_likelihood(self, draws: xr.Dataset) -> np.ndarray:
        """Return, by draw, the log density of correlated series: a normal or t in each block."""
        from scipy.special import gammaln

        errors = np.log(self.observed.to_numpy() / self.expected(draws).to_numpy())
        total = np.zeros(len(errors))
        blocks = self.error_blocks(draws)
        for at, year in enumerate(self.observed.indexes["year"]):
            if not len(seen := np.flatnonzero(self.observed[:, at].notnull())):
                continue
            lower = np.linalg.cholesky(self.error_covariance(draws, year)[:, seen[:, None], seen])
            member = blocks[seen, None] == np.unique(blocks[seen])
            squares = np.linalg.solve(lower, errors[:, seen, at, None])[:, :, 0] ** 2 @ member
            count = member.sum(axis=0)
            total -= np.log(np.diagonal(lower, axis1=1, axis2=2)).sum(axis=1)
            if "degrees_of_freedom" in draws:
                nu = draws["degrees_of_freedom"].to_numpy()[:, None]
                terms = gammaln((nu + count) / 2) - gammaln(nu / 2)
                terms -= (count * np.log(nu * np.pi) + (nu + count) * np.log1p(squares / nu)) / 2
            else:
                terms = -(count * np.log(2 * np.pi) + squares) / 2
            total += terms.sum(axis=1)
        return total

    def index_forecast(
        self, draws: xr.Dataset, year: int, rng: np.random.Generator
    ) -> IndexForecast:
        """Return the distribution of one year's log values, with a normal for each draw."""
        at, factors = self.observed.indexes["year"].get_loc(year), self.tail_factors(draws, rng)
        scale = self.error_covariance(draws, year) + np.diag(self.unreported_variance()[:, at])
        # The catch of a closed year or an unfished age is 0.
        with np.errstate(divide="ignore"):
            centres = np.log(self.expected(draws).to_numpy()[:, :, at])
        return IndexForecast(
            self.observed["series"].to_numpy().tolist(),
            centres,
            scale * factors[:, :, None] * factors[:, None, :],
        )

    def replicate(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.DataArray:
        """Return one set of observations for each draw, by (draw, series, year)."""
        expected = self.expected(draws)
        if "degrees_of_freedom" in draws:
            freedom = draws["degrees_of_freedom"].to_numpy()[:, None, None]
            errors = rng.standard_t(freedom, expected.shape)
        else:
            errors = rng.standard_normal(expected.shape)
        return expected * np.exp(self.observation_sd(draws) * errors)


Model = TypeVar("Model", bound=StanModel)


@dataclass(frozen=True, kw_only=True)
class StanProgram(Generic[Model]):
    """The way into and out of a model's program.

    Attributes
    ----------
    name, model
        The program under stan/, and the class that it is set up from.
    data, start
        Give its data block, and the start of one chain.
    posterior
        Labels its draws. Besides them, it writes ``log_lik`` and ``log_replicated``.
    forward
        Draws from its prior in NumPy, so that each of the two can check the other.
    rough_sds
        Shortens the first part of the warm-up: see `run_stan`.
    """

    name: str
    model: type[Model]
    data: Callable[[Model], dict[str, Any]]
    start: Callable[[Model, np.random.Generator], dict[str, Any]]
    posterior: Callable[[Model, Output], xr.Dataset]
    forward: Callable[[Model, int, np.random.Generator], xr.Dataset]
    rough_sds: Mapping[str, float] | None = None

    def labelled(self, model: Model, output: Output) -> xr.DataTree:
        """Put the program's output into ArviZ's groups."""
        own = {"posterior": self.posterior(model, output), "sample_stats": label_sampler(output)}
        return xr.DataTree.from_dict(own | _index_groups(model.observed, output))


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


def _index_groups(observed: xr.DataArray, output: Output) -> dict[str, xr.Dataset]:
    """Label Stan's ``log_lik`` (by observation) and ``log_replicated`` (by cell, gaps included).

    ArviZ wants no gaps, so the observed cells and the missing ones go into separate groups.
    """
    series, year = (
        grid.ravel() for grid in np.meshgrid(*series_and_years(observed), indexing="ij")
    )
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

"""Fits a VPA, and holds the result."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.age.data import AgeData
from pysnowcrab.age.stock import AgeHistory, AgeStock, stored_history
from pysnowcrab.age.vpa import tables
from pysnowcrab.age.vpa.checks import vpa_checks
from pysnowcrab.age.vpa.model import Solution, VpaModel
from pysnowcrab.age.vpa.newton import Minima
from pysnowcrab.age.vpa.profile import alpha_profile
from pysnowcrab.age.vpa.refitting import Concessions, model_for
from pysnowcrab.age.vpa.settings import VpaSettings
from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.errors import InputError, require_number
from pysnowcrab.io.saved import Saved, save_tree

if TYPE_CHECKING:
    from pysnowcrab.age.vpa.bootstrap import VpaBootstrap


def fit_vpa(data: AgeData, settings: VpaSettings | None = None) -> "VpaFit":
    """Rebuild numbers and F at age from the catch, backwards from the last year.

    Parameters
    ----------
    data
        From `AgeData.read`.
    settings
        By default: Pope's equation, tuned by log least squares to every index with selectivity
        updated from the three years before the last, or untuned if there is no index.

    Returns
    -------
    VpaFit
        A fit that did not converge is returned too, with a warning and a failed check.
    """
    return _fit(VpaModel(data, VpaSettings() if settings is None else settings), Concessions())


def _fit(model: VpaModel, concessions: Concessions) -> "VpaFit":
    fit = VpaFit(model, model.solve(model.variant), concessions)
    # The doubts about the data were voiced when they were read.
    warn_about(fit._own_checks)
    return fit


@dataclass(frozen=True, eq=False, repr=False)
class VpaFit(AgeStock):
    """A fitted VPA, from `fit_vpa`: a stock with one draw."""

    _model: VpaModel
    _solution: Solution
    _concessions: Concessions

    @property
    def data(self) -> AgeData:
        """What was fitted."""
        return self._model.data

    @property
    def settings(self) -> VpaSettings:
        """The settings, with the terminal rule and the tuning indices spelled out."""
        return self._model.settings

    @property
    def alpha(self) -> float:
        """F at the oldest age over F at the age below, as given or as estimated."""
        return float(np.ravel(self._solution.last.alpha)[0])

    @property
    def objective(self) -> float | None:
        """The misfit to the indices, without any penalty. None if the VPA is untuned."""
        misfit = self._solution.misfit
        return None if misfit is None else float(misfit.objective[0])

    @property
    def penalised_objective(self) -> float | None:
        """What was minimised: the objective, weighed against any ridge penalty."""
        if self.objective is None:
            return None
        weight = self.settings.ridge.weight if self.settings.ridge else 0
        return float((1 - weight) * self.objective + self._solution.penalty[0])

    @property
    def log_likelihood(self) -> float | None:
        """That of the residuals, taken as normal, without any penalty. None if untuned."""
        seen, misfit = self._model.observations, self._solution.misfit
        return float(seen.log_likelihood(misfit)[0]) if seen and misfit else None

    def check(self) -> Checks:
        """Return each check on the fit, with its verdict and what to do about it."""
        return self._own_checks + self.data.check()

    def index_fit(self) -> pd.DataFrame:
        """Return series, year, observed, fitted and residual (the log of their ratio).

        Every year is fitted. The residual is blank where the index is missing or zero.
        """
        return tables.index_fit(self._model, self._solution)

    def residuals(self) -> pd.DataFrame:
        """Return series, year, residual (on the objective's scale) and that over its SD."""
        return tables.residuals(self._model, self._solution)

    def index_parameters(self) -> pd.DataFrame:
        """Return series, n, q, b and sd. Under least squares the indices share one SD."""
        return tables.index_parameters(self._model, self._solution)

    def surveyed_classes(self) -> pd.DataFrame:
        """Return year, role (calibration or supplied), survey, numbers and predicted.

        Numbers are thousands at the survey's age.
        """
        return tables.surveyed_classes(self._model, self._solution)

    def refit(self, data: AgeData, *, seed: int | None = None) -> "VpaFit":
        """Fit the same specification to other data, with every window moved to their last year.

        On fewer years, b and any given recruits are those of this fit; see `Tuning`. An index
        that is left too short is dropped, and an age that no index sees any longer takes its
        recent mean F; the checks say so.

        Parameters
        ----------
        data
            Such as ``fit.data.until(2020)``.
        seed
            Unused, as a VPA has nothing random; every model's refit takes it.
        """
        return _fit(*model_for(data, self._model, self._solution))

    def bootstrap(self, *, replicates: int = 1000, seed: int | None = None) -> "VpaBootstrap":
        """Refit to indices rebuilt from resampled residuals, and return the refits as draws.

        Parameters
        ----------
        replicates
            How many. Those that do not converge are left out and counted.
        seed
            By default, one is picked and recorded.
        """
        from pysnowcrab.age.vpa.bootstrap import bootstrap

        return bootstrap(self, replicates, seed)

    def natural_mortality_sensitivity(
        self, multipliers: Iterable[float] = (0.5, 0.75, 1.0, 1.25, 1.5)
    ) -> pd.DataFrame:
        """Refit with all of M times each multiplier.

        Returns
        -------
        pandas.DataFrame
            Columns multiplier, year, each of the `trajectories`, objective and converged.
        """
        parts = []
        for multiplier in multipliers if isinstance(multipliers, Iterable) else [multipliers]:
            require_number("Each multiplier", multiplier, above=0, at_most=10)
            m = self.data.natural_mortality * multiplier
            fit = self.refit(replace(self.data, natural_mortality=m))
            table = fit.trajectories.isel(draw=0).to_dataframe().reset_index()
            table.insert(0, "multiplier", multiplier)
            parts.append(table.assign(objective=fit.objective, converged=fit.check().passed))
        if not parts:
            raise InputError("multipliers is empty. List the values to try.")
        return pd.concat(parts, ignore_index=True)

    def alpha_profile(
        self, alphas: Iterable[float] | None = None, *, interval: float = 0.95
    ) -> pd.DataFrame:
        """Refit at each alpha, and compare the log-likelihoods.

        Parameters
        ----------
        alphas
            By default, 41 values from 0.2 to 5, evenly spaced in logs.
        interval
            The confidence level. At 0.95 the interval is where the drop is under 1.92.

        Returns
        -------
        pandas.DataFrame
            Columns alpha, log_likelihood, converged, drop (from the best) and inside. Its
            ``attrs`` hold the interpolated ends, lower and upper; NaN if out of the range tried.
        """
        tried = np.geomspace(0.2, 5, 41) if alphas is None else alphas
        return alpha_profile(self._model, tried, interval)

    def save(self, path: str | os.PathLike) -> None:
        """Write the fit, its data and its settings to one NetCDF file, which `load` reads."""
        tree, metadata = self._stored()
        save_tree(path, kind="vpa-fit", tree=tree, metadata=metadata)

    @cached_property
    def _own_checks(self) -> Checks:
        return vpa_checks(self._model, self._solution, self._concessions)

    @cached_property
    def _history(self) -> AgeHistory:
        return self._history_of(self._solution.numbers, self._solution.f)

    def _history_of(self, numbers: np.ndarray, f: np.ndarray) -> AgeHistory:
        return AgeHistory.of(self.data, numbers, f, self.settings.catch_equation, exact_catch=True)

    def _stored(self) -> tuple[xr.DataTree, dict[str, Any]]:
        nodes = {"estimates": stored_history(self._history), "constant_data": self.data._to_tree()}
        metadata = {
            # Settings may hold NumPy numbers, which JSON does not take.
            "settings": json.loads(json.dumps(asdict(self.settings), default=lambda x: x.item())),
            "minimum": {name: each.tolist() for name, each in vars(self._solution.minima).items()},
            "concessions": asdict(self._concessions),
        }
        return xr.DataTree.from_dict(nodes), metadata

    @classmethod
    def _from_saved(cls, saved: Saved) -> "VpaFit":
        stored = saved.metadata
        data = AgeData._from_tree(saved.tree["constant_data"])
        model = VpaModel(data, VpaSettings._from_dict(stored["settings"]))
        minima = Minima(**{name: np.array(each) for name, each in stored["minimum"].items()})
        concessions = Concessions(**{k: tuple(each) for k, each in stored["concessions"].items()})
        return cls(model, model.solution(minima, model.variant), concessions)

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {
            "years": f"{self.years[0]} to {self.years[-1]}",
            "catch equation": self.settings.catch_equation,
            "terminal F": self.settings.terminal_f,
            "checks": self.check()._title(),
        }
        table = self.trajectories.isel(draw=0).to_dataframe().tail()
        return "VPA: the last years, in tonnes, thousands and per year", facts, table

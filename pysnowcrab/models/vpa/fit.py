"""Fits a VPA, and holds the result."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.core.checks import Checks, warn_about
from pysnowcrab.core.ledger import Ledger
from pysnowcrab.core.messages import Message
from pysnowcrab.core.seeds import resolve_seed
from pysnowcrab.io.saved import Saved, save_tree
from pysnowcrab.management.truth import TrueSimulation
from pysnowcrab.models.age.data import AgeData
from pysnowcrab.models.age.history import AgeHistory, stored_history
from pysnowcrab.models.age.stock import AgeStock
from pysnowcrab.models.vpa import tables
from pysnowcrab.models.vpa.bootstrap import refit_replicates, replicates_check
from pysnowcrab.models.vpa.checks import vpa_checks
from pysnowcrab.models.vpa.feedback import VpaObserver
from pysnowcrab.models.vpa.forecasting import VpaForecaster
from pysnowcrab.models.vpa.hindcast import HindcastData, predicted_indices, unaided
from pysnowcrab.models.vpa.ledger import data_ledger, own_ledger
from pysnowcrab.models.vpa.model import Solution, VpaModel
from pysnowcrab.models.vpa.newton import Minima
from pysnowcrab.models.vpa.profile import alpha_profile
from pysnowcrab.models.vpa.refitting import Concessions, model_for
from pysnowcrab.models.vpa.sensitivity import USUAL_MULTIPLIERS, mortality_changes
from pysnowcrab.models.vpa.settings import VpaSettings
from pysnowcrab.stock.abilities import Predicting, Series
from pysnowcrab.stock.exhibits import Exhibit, TableExhibit, index_fit_exhibit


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
class VpaFit(AgeStock, Predicting):
    """A fitted VPA, from `fit_vpa`: a stock with one draw."""

    _model: VpaModel
    _solution: Solution
    _concessions: Concessions
    _hindcast: HindcastData | None = None

    _saved_as = "vpa-fit"

    @property
    def data(self) -> AgeData:  # type: ignore[override]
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
        return self._own_checks + self.data._own_checks() + data_ledger(self._model).checks()

    def index_fit(self) -> pd.DataFrame:
        """Return series, year, observed, fitted and residual (the log of their ratio).

        Every year is fitted, and so is a value of the year after the catch.
        The residual is blank where the index is missing or zero.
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

    def half_years(self) -> pd.DataFrame:
        """Return year, half (1 or 2), age, numbers at the half's start, its catch and its f.

        It needs data with ``first_half_fraction``. Numbers and catch are in thousands, and a
        year's F is the sum of its halves'.
        """
        return tables.half_years(self._model, self._solution)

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
        if isinstance(data, HindcastData):
            fit = _fit(*model_for(data.until(data.origin), unaided(self._model), self._solution))
            return replace(fit, _hindcast=data)
        return _fit(*model_for(data, self._model, self._solution))

    def bootstrap(self, *, replicates: int = 1000, seed: int | None = None) -> "VpaBootstrap":
        """Refit to indices rebuilt from resampled residuals, and return the refits as draws.

        In the refits, a ridge penalty draws each F towards this fit's, so that they centre on it.

        Parameters
        ----------
        replicates
            How many. Those that do not converge are left out and counted.
        seed
            By default, one is picked and recorded.
        """
        seed = resolve_seed(seed)
        numbers, f, on_bound = refit_replicates(self._model, self._solution, replicates, seed)
        result = VpaBootstrap(self, int(replicates), on_bound, seed, self._history_of(numbers, f))
        warn_about(result._own_checks())
        return result

    def natural_mortality_sensitivity(
        self,
        multipliers: Iterable[float] = USUAL_MULTIPLIERS,
        *,
        added: Iterable[float] | None = None,
        ages: Iterable[int] | None = None,
    ) -> pd.DataFrame:
        """Refit with other values of M, and with every other setting as it is.

        Parameters
        ----------
        multipliers
            M is multiplied by each in turn.
        added
            In place of multipliers: each of these is added to M, such as ``[-0.05, 0, 0.05]``.
        ages
            The ages whose M changes. By default all.

        Returns
        -------
        pandas.DataFrame
            Columns multiplier (or added), year, each of the `trajectories`, objective and
            converged.
        """
        parts, name = [], "multiplier" if added is None else "added"
        for change in mortality_changes(self.data, multipliers, added, ages):
            fit = self.refit(change.applied(self.data))
            table = fit.trajectories.isel(draw=0).to_dataframe().reset_index()
            table.insert(0, name, getattr(change, name))
            parts.append(table.assign(objective=fit.objective, converged=fit.check().passed))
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
        save_tree(path, kind=self._saved_as, tree=tree, metadata=metadata)

    @cached_property
    def _own_checks(self) -> Checks:
        checks = vpa_checks(self._model, self._solution, self._concessions)
        return checks + own_ledger(self._model, self._solution).checks()

    def _ledger(self) -> Ledger:
        return data_ledger(self._model) + own_ledger(self._model, self._solution)

    @cached_property
    def _history(self) -> AgeHistory:
        return self._history_of(self._solution.numbers, self._solution.f)

    def _observer(self, simulation: TrueSimulation) -> VpaObserver:
        return VpaObserver(self._model, self._solution, self._history, simulation)

    def _history_of(self, numbers: np.ndarray, f: np.ndarray) -> AgeHistory:
        return AgeHistory.of(self.data, numbers, f, self.settings.catch_equation, exact_catch=True)

    def _simulated(self, count: int, rng: np.random.Generator) -> tuple[list[Series], xr.Dataset]:
        """Give each tuning index lognormal errors of its residuals' size. Catches stay exact."""
        seen = self.index_fit().dropna(subset="residual").set_index("year")
        series = dict(iter(seen.groupby("series", sort=False)))
        datasets: list[Series] = []
        for _ in range(count):
            values = {}
            for name, table in series.items():
                errors = rng.lognormal(0, table["residual"].std(ddof=0), len(table))
                values[name] = (table["fitted"] * errors).combine_first(
                    self.data.indices[name]._series
                )
            datasets.append(self.data._with_index_values(values))
        return datasets, self.trajectories.isel(draw=[0] * count)

    def _hindcast_data(self, origin: int, horizon: int) -> Series:
        return HindcastData.of(self.data, origin, horizon)

    def _predictions(self) -> xr.DataArray:
        if self._hindcast is None:
            return super()._predictions()
        return predicted_indices(self._model, self._solution, self._hindcast)

    def _forecaster(self) -> VpaForecaster:
        return VpaForecaster(self._model, self._solution, self._concessions)

    def _followed(self) -> xr.DataArray:
        numbers, f = self._solution.numbers[0], self._solution.f[0]
        rows = {"numbers": np.nansum(numbers, 0), "summed_fishing_mortality": np.nansum(f, 0)}
        rows |= {f"fishing_mortality[{age}]": f[row] for row, age in enumerate(self.data.ages)}
        by_age = xr.DataArray(list(rows.values()), {"quantity": list(rows), "year": self.years})
        return xr.concat([super()._followed(), by_age.expand_dims("draw")], "quantity")

    def _identity(self) -> tuple[AgeData, VpaSettings]:
        return self.data, self.settings

    def _exhibits(self) -> list[Exhibit]:
        exhibits = [*super()._exhibits(), *self._index_exhibits()]
        if self.data.first_half_fraction is not None:
            caption = Message("Numbers and catch (thousands) and F by half-year")
            exhibits.append(TableExhibit("half_years", caption, self.half_years()))
        return exhibits

    def _index_exhibits(self) -> list[Exhibit]:
        if self.objective is None:
            return []
        caption = Message("Catchability, power and SD of each index")
        parameters = TableExhibit("index_parameters", caption, self.index_parameters(), shown=True)
        return [index_fit_exhibit(self.index_fit()), parameters]

    def _stored(self) -> tuple[xr.DataTree, dict[str, Any]]:
        nodes = {
            "estimates": stored_history(self._history),
            "constant_data": self.data._stored()[0],
        }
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
        data = AgeData._from_saved(saved)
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


@dataclass(frozen=True, eq=False, repr=False)
class VpaBootstrap(AgeStock):
    """A stock with one draw for each bootstrap replicate, from `VpaFit.bootstrap`.

    Attributes
    ----------
    fit
        The VPA whose residuals were resampled.
    replicates
        How many were tried. The draws are those that converged to a finite stock.
    on_bound
        How many of the draws have the largest F allowed, or an alpha at one of its ends.
    seed
        Gives the same draws again.
    """

    fit: VpaFit
    replicates: int
    on_bound: int
    seed: int
    _draws: AgeHistory

    _saved_as = "vpa-bootstrap"

    @property
    def data(self) -> AgeData:
        """What the VPA was fitted to."""
        return self.fit.data

    @property
    def _history(self) -> AgeHistory:
        return self._draws

    def _observer(self, simulation: TrueSimulation) -> VpaObserver:
        return VpaObserver(self.fit._model, self.fit._solution, self._history, simulation)

    def check(self) -> Checks:
        """Return the checks on the replicates, and on the fit that they came from."""
        return self._own_checks() + self.fit.check()

    def refit(self, data: AgeData, *, seed: int | None = None) -> "VpaBootstrap":
        """Refit the VPA to other data, and bootstrap it as often; by default with the same seed."""
        seed = self.seed if seed is None else seed
        return self.fit.refit(data).bootstrap(replicates=self.replicates, seed=seed)

    def save(self, path: str | os.PathLike) -> None:
        """Write the draws and their fit to one NetCDF file, which `load` reads."""
        tree, metadata = self.fit._stored()
        tree["bootstrap"] = stored_history(self._draws)
        metadata |= {"replicates": self.replicates, "on_bound": self.on_bound, "seed": self.seed}
        save_tree(path, kind=self._saved_as, tree=tree, metadata=metadata)

    @classmethod
    def _from_saved(cls, saved: Saved) -> "VpaBootstrap":
        fit, draws = VpaFit._from_saved(saved), saved.tree["bootstrap"]
        history = fit._history_of(np.asarray(draws["numbers"]), np.asarray(draws["f"]))
        stored = saved.metadata
        return cls(fit, stored["replicates"], stored["on_bound"], stored["seed"], history)

    def _forecaster(self) -> VpaForecaster:
        return replace(self.fit._forecaster(), replicates=self.replicates, seed=self.seed)

    def _ledger(self) -> Ledger:
        return self.fit._ledger()

    def _own_checks(self) -> Checks:
        return Checks((replicates_check(self.replicates, len(self._draws.numbers), self.on_bound),))

    def _exhibits(self) -> list[Exhibit]:
        return [*super()._exhibits(), *self.fit._index_exhibits()]

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"draws": len(self._draws.numbers), "seed": self.seed}
        title = "VPA bootstrap: spawning biomass of the last years, in tonnes"
        return title, {**facts, "checks": self.check()._title()}, self.spawning_biomass().tail()

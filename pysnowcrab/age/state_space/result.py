"""A fitted state-space model."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.age.data import AgeData
from pysnowcrab.age.state_space import checks, prior_draws
from pysnowcrab.age.state_space.model import StateSpaceModel
from pysnowcrab.age.state_space.priors import StateSpacePriors
from pysnowcrab.age.state_space.settings import StateSpaceSettings
from pysnowcrab.age.state_space.stan_input import PARAMETERS
from pysnowcrab.age.stock import AgeHistory, AgeStock
from pysnowcrab.bayes.indices import IndexedFit, Predictive, PriorTerm
from pysnowcrab.bayes.run import RunRecord
from pysnowcrab.core.checks import Checks
from pysnowcrab.io.saved import Saved, save_tree


@dataclass(frozen=True, eq=False, repr=False)
class StateSpaceFit(AgeStock, IndexedFit):
    """Posterior draws of an age-structured stock, from `fit_state_space`.

    Its catch is the model's estimate, and its summary F is the plain mean over the ages.

    Attributes
    ----------
    data, settings, priors
        What was fitted.
    tree
        The draws, in ArviZ's groups with named dimensions.
    run
        Method, engine, seed and sampling settings.
    """

    data: AgeData
    settings: StateSpaceSettings
    priors: StateSpacePriors
    tree: xr.DataTree
    run: RunRecord

    @cached_property
    def _model(self) -> StateSpaceModel:
        return StateSpaceModel(self.data, self.settings, self.priors)

    @cached_property
    def _history(self) -> AgeHistory:
        return self._model.history(self._draws)

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the SDs, correlations, catchabilities and median recruits (in thousands).

        Returns
        -------
        pandas.DataFrame
            Columns parameter, mean, median, lower, upper.
        """
        return self._parameter_table([n for n in PARAMETERS if n in self._draws], interval)

    def check(self) -> Checks:
        """Return each check on the fit, with its verdict and what to do about it."""
        return self._checks

    @cached_property
    def _checks(self) -> Checks:
        stock = Checks((checks.process_check(self._draws), checks.scale_check(self._history)))
        inputs = self.data.check() + checks.input_checks(self._model)
        return self._sampler_checks() + inputs + stock

    def _monitored(self) -> xr.Dataset:
        # The ages that share an F would only repeat it.
        posterior = self.tree["posterior"].to_dataset()
        f = posterior["fishing_mortality"].isel(age=slice(self._model.f_group[-1] + 1))
        return posterior.assign(fishing_mortality=f.rename(age="f_age"))

    def _expected(self) -> xr.DataArray:
        return self._model.expected(self._draws)

    def _draw_prior(self, count: int, rng: np.random.Generator) -> Predictive:
        draws = prior_draws.draw_prior(self._model, count, rng)
        return Predictive(
            "prior",
            self._model.observed,
            self._model.expected(draws),
            prior_draws.replicate(self._model, draws, rng),
            self._model.history(draws).trajectories(),
        )

    def _prior_terms(self) -> list[PriorTerm]:
        model, priors = self._model, self.priors._parsed()
        first = self._draws.isel(year=0)
        scaled = {n: self._draws[n] for n in PARAMETERS if n in self._draws}
        scaled["recruitment_level"] = scaled["recruitment_level"] / model.typical_numbers[0]
        scaled["catchability"] = scaled["catchability"] / model.typical_catchability
        scaled["first_f"] = first["fishing_mortality"][:, : model.f_group[-1] + 1]
        scaled["first_numbers"] = (first["numbers"] / model.typical_numbers)[:, 1:]
        if "degrees_of_freedom" in scaled:
            scaled["degrees_of_freedom"] = scaled["degrees_of_freedom"] - 2
        return [
            PriorTerm(
                name,
                priors[name],
                draws.to_numpy(),
                [str(label) for dim in draws.dims[1:] for label in draws[dim].values],
            )
            for name, draws in scaled.items()
        ]

    def _refitter(self, *, same_prior: bool = False) -> Callable[..., Any]:
        from pysnowcrab.age.state_space.fit import fit_state_space

        model = self._model.with_pinned_priors() if same_prior else self._model
        return partial(
            fit_state_space, settings=self.settings, priors=model.priors, **self._run_options()
        )

    def save(self, path: str | os.PathLike) -> None:
        """Write the draws, data and settings to one NetCDF file, which `load` reads."""
        tree = self.tree.copy()
        tree["constant_data"] = self.data._to_tree()
        metadata = {
            "settings": asdict(self.settings),
            "priors": asdict(self.priors),
            "run": self.run.as_dict(),
        }
        save_tree(path, kind="state-space-fit", tree=tree, metadata=metadata)

    @classmethod
    def _from_saved(cls, saved: Saved) -> "StateSpaceFit":
        stored = saved.metadata
        return cls(
            AgeData._from_tree(saved.tree["constant_data"]),
            StateSpaceSettings(**stored["settings"]),
            StateSpacePriors(**stored["priors"]),
            saved.tree.drop_nodes("constant_data"),
            RunRecord.from_dict(stored["run"]),
        )

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"years": f"{self.years[0]} to {self.years[-1]}", **self._run_facts(self.check())}
        title = "State-space model: spawning biomass of the last years, in tonnes"
        return title, facts, self.spawning_biomass().tail()

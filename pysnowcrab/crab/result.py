"""A fitted cohort model."""

import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pysnowcrab.bayes.indices import IndexedFit, Predictive, PriorTerm
from pysnowcrab.bayes.run import RunRecord
from pysnowcrab.core.checks import Checks
from pysnowcrab.core.errors import InputError, require_choice
from pysnowcrab.core.intervals import summarise
from pysnowcrab.core.stock import UNITS, StockFit
from pysnowcrab.crab import checks, fisheries, prior_draws
from pysnowcrab.crab.data import CrabData
from pysnowcrab.crab.model import CohortModel
from pysnowcrab.crab.population import CrabPopulation
from pysnowcrab.crab.priors import CohortPriors
from pysnowcrab.crab.settings import CohortSettings
from pysnowcrab.crab.stages import FISHERIES, N8, N10, RATES, STAGES
from pysnowcrab.crab.state import CrabHistory, CrabState
from pysnowcrab.io.saved import Saved, save_tree

_SHOWN = (
    "observation_sd",
    "process_sd",
    "recruitment_level",
    "recruitment_sd",
    "recruitment_rho",
    "degrees_of_freedom",
    "trawl_efficiency",
    "cpue_scale",
)


@dataclass(frozen=True, eq=False, repr=False)
class CohortFit(IndexedFit, StockFit):
    """Posterior draws of a crab stock, from `fit_cohort`.

    Its recruits are instar 10 of one sex, its spawning biomass is kuroko after fishing, its F is
    that of kuroko, and its biomass and exploitation are those of all five fisheries by weight.

    Attributes
    ----------
    data, settings, priors
        What was fitted.
    tree
        The draws, in ArviZ's groups with named dimensions.
    run
        Method, engine, seed and sampling settings.
    """

    data: CrabData
    settings: CohortSettings
    priors: CohortPriors
    tree: xr.DataTree
    run: RunRecord

    @cached_property
    def _model(self) -> CohortModel:
        return CohortModel(self.data, self.settings, self.priors)

    @property
    def _numbers(self) -> np.ndarray:
        return _stages_first(self._draws)

    @cached_property
    def trajectories(self) -> xr.Dataset:
        """Spawning biomass, biomass, catch, recruits, F and exploitation by draw and year."""
        return fisheries.trajectories(self._model, self._numbers)

    @property
    def recruitment_lag(self) -> int:
        """Years from a spawning biomass to its crabs of instar 10."""
        return self.settings.recruitment_lag

    def numbers(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return thousands at the season's opening: year, stage, mean, median, lower, upper."""
        return summarise(self._pooled("numbers"), interval)

    def by_fishery(
        self, quantity: str = "fishing_mortality", *, interval: float = 0.9
    ) -> pd.DataFrame:
        """Return a quantity for each of the five fisheries and for their totals.

        Parameters
        ----------
        quantity
            ``"fishing_mortality"`` (per year), ``"exploitation"`` (a fraction) or ``"biomass"``
            (fishable tonnes).
        interval
            The probability inside the interval.

        Returns
        -------
        pandas.DataFrame
            Columns year, fishery, mean, median, lower, upper; blank where the catch is unknown.
        """
        require_choice("quantity", quantity, ("fishing_mortality", "exploitation", "biomass"))
        biomass, values = fisheries.biomass_and_exploitation(self._model, self._numbers)
        if quantity != "exploitation":
            values = biomass if quantity == "biomass" else fisheries.instantaneous(values)
        draws = xr.DataArray(
            values,
            dims=("fishery", "draw", "year"),
            coords={"fishery": fisheries.NAMES, "year": self.years},
            attrs={"units": UNITS[quantity]},
        )
        return summarise(draws.transpose("draw", "year", "fishery"), interval)

    def parameters(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the rates, SDs and options' parameters: parameter, mean, median, lower, upper."""
        table = self._parameter_table(["rate", *(n for n in _SHOWN if n in self._draws)], interval)
        table.loc[: len(RATES) - 1, "parameter"] = RATES
        return table

    def rate_multipliers(self, *, interval: float = 0.9) -> pd.DataFrame:
        """Return the process error as factors on the rates, for the step out of each year.

        Returns
        -------
        pandas.DataFrame
            Columns year, transition, mean, median, lower, upper.
        """
        if "deviation" not in self._draws:
            raise InputError("This fit has constant rates. Set process_error in its settings.")
        return summarise(np.exp(self._draws["deviation"].rename(step_from="year")), interval)  # type: ignore[arg-type]

    def check(self) -> Checks:
        """Return each check on the fit, with its verdict and what to do about it."""
        return self._checks

    @cached_property
    def _checks(self) -> Checks:
        _, exploitation = fisheries.biomass_and_exploitation(self._model, self._numbers)
        used_up = Checks((checks.exploitation_check(self._model, exploitation),))
        return self._sampler_checks() + checks.input_checks(self._model) + used_up

    def _population(self) -> CrabPopulation:
        """Return the stock as the advice functions see it."""
        _, exploitation = fisheries.biomass_and_exploitation(self._model, self._numbers)
        f = fisheries.instantaneous(exploitation)
        named = dict(zip(fisheries.NAMES, f, strict=True))
        return CrabPopulation(self._last_state(f), CrabHistory(self.years, self._numbers, named))

    def _last_state(self, f: np.ndarray) -> CrabState:
        recent = f[:, :, -self.settings.current_f_years :]
        current = np.nansum(recent, axis=2) / np.maximum(np.isfinite(recent).sum(axis=2), 1)
        varying = "deviation" in self._draws
        return CrabState(
            year=int(self.years[-1]),
            settings=self.settings,
            numbers=self._numbers[:, :, -1].copy(),
            catch=self.data.catch[list(FISHERIES)].to_numpy()[-1],
            rates=self._draws["rate"].to_numpy().T.copy(),
            current_f=dict(zip(fisheries.NAMES, current, strict=True)),
            process_sd=self._draws["process_sd"].to_numpy() if varying else None,
            deviations=self._draws["deviation"].to_numpy()[:, -1].T.copy() if varying else None,
        )

    def _monitored(self) -> xr.Dataset:
        # Every other number follows from these and the rates.
        posterior = self.tree["posterior"].to_dataset()
        numbers = posterior["numbers"]
        return posterior.drop_vars("numbers").assign(
            instar_8=numbers.isel(stage=N8, drop=True),
            instar_10=numbers.isel(stage=N10, drop=True),
            first_year=numbers.isel(year=0, drop=True),
            last_year=numbers.isel(year=-1, drop=True),
        )

    def _expected(self) -> xr.DataArray:
        return self._model.expected(self._draws)

    def _draw_prior(self, count: int, rng: np.random.Generator) -> Predictive:
        draws = prior_draws.draw_prior(self._model, count, rng)
        return Predictive(
            "prior",
            self._model.observed,
            self._model.expected(draws),
            prior_draws.replicate(self._model, draws, rng),
            fisheries.trajectories(self._model, _stages_first(draws)),
        )

    def _prior_terms(self) -> list[PriorTerm]:
        priors, draws = self.priors._parsed(), self._draws
        rates = draws["rate"].to_numpy().T
        terms = [PriorTerm(n, priors[n], rate) for n, rate in zip(RATES, rates, strict=True)]
        for name in _SHOWN:
            if name in draws:
                prior = priors["recruits" if name == "recruitment_level" else name]
                values = draws[name].to_numpy() - 2 * (name == "degrees_of_freedom")
                labels = [str(label) for dim in draws[name].dims[1:] for label in draws[dim].values]
                terms.append(PriorTerm(name, prior, values, labels))
        scale = self._model.efficiency(draws) / self._model.typical_numbers[:, None]
        first = (self._numbers[:, :, 0] - self._model.removed[:, :1]) * scale
        terms.append(PriorTerm("first_year", priors["first_year"], first[1:].T, STAGES[1:]))
        if self.settings.recruitment == "free":
            recruits = self._numbers[N8] * scale[N8, :, None]
            terms.append(
                PriorTerm("recruits", priors["recruits"], recruits, [*map(str, self.years)])
            )
        return terms

    def _refitter(self, *, same_prior: bool = False) -> Callable[..., Any]:
        from pysnowcrab.crab.fit import fit_cohort

        model = self._model.with_pinned_priors() if same_prior else self._model
        return partial(
            fit_cohort, settings=self.settings, priors=model.priors, **self._run_options()
        )

    def save(self, path: str | os.PathLike) -> None:
        """Write the draws, data and settings to one NetCDF file, which `load` reads."""
        tree = self.tree.copy()
        tree["constant_data"] = self.data._to_dataset()
        metadata = {
            "settings": asdict(self.settings),
            "priors": asdict(self.priors),
            "run": self.run.as_dict(),
            "input_hashes": dict(self.data.input_hashes),
            "notes": self.data._notes,
        }
        save_tree(path, kind="cohort-fit", tree=tree, metadata=metadata)

    @classmethod
    def _from_saved(cls, saved: Saved) -> "CohortFit":
        stored = saved.metadata
        return cls(
            CrabData._from_dataset(
                saved.tree["constant_data"].to_dataset(),
                stored["input_hashes"],
                stored.get("notes", ()),
            ),
            CohortSettings(**stored["settings"]),
            CohortPriors(**stored["priors"]),
            saved.tree.drop_nodes("constant_data"),
            RunRecord.from_dict(stored["run"]),
        )

    def _describe(self) -> tuple[str, Mapping[str, object], pd.DataFrame | None]:
        facts = {"years": f"{self.years[0]} to {self.years[-1]}", **self._run_facts(self.check())}
        title = "Crab cohort model: spawning biomass of the last years, in tonnes"
        return title, facts, self.spawning_biomass().tail()


def _stages_first(draws: xr.Dataset) -> np.ndarray:
    return draws["numbers"].transpose("stage", "draw", "year").to_numpy()
